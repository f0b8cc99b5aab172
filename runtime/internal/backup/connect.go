package backup

import (
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"

	"github.com/proxycache/proxycache/api/v1alpha1"
)

// The optional keys of the credentials Secret.
const (
	sessionTokenKey = "AWS_SESSION_TOKEN"
	authorityKey    = "ca.crt"
)

// attemptsPerRequest is low because a failed backup is tried again as a whole, and should show in the status soon.
const attemptsPerRequest = 3

// Connect reads the location's Secret from secretsDir. Those are the only credentials used:
// never the environment's, nor those of an instance metadata service. It makes no request.
func Connect(location v1alpha1.S3Location, secretsDir string) (*Folder, error) {
	endpoint, err := url.Parse(location.Endpoint)
	if err != nil {
		return nil, errors.New("the endpoint must be a URL such as https://s3.eu-west-1.amazonaws.com")
	}
	secret := secretDir(filepath.Join(secretsDir, string(location.CredentialsSecretRef.Name)))
	keys, err := secret.credentials()
	if err != nil {
		return nil, err
	}
	secure := endpoint.Scheme == "https"
	transport, err := secret.transport(secure)
	if err != nil {
		return nil, err
	}
	client, err := minio.New(endpoint.Host, &minio.Options{
		Creds: keys, Secure: secure, Region: location.Region, Transport: transport, MaxRetries: attemptsPerRequest,
	})
	if err != nil {
		return nil, fmt.Errorf("use the endpoint: %w", err)
	}
	// minio-go would move every Amazon endpoint to its dual-stack name, which a firewall or private DNS may not know.
	client.SetS3EnableDualstack(strings.Contains(endpoint.Host, ".dualstack."))
	prefix := strings.TrimLeft(strings.TrimRight(location.Prefix, "/")+"/", "/")
	return &Folder{client, location.Bucket, prefix, transport.CloseIdleConnections}, nil
}

// secretDir is a mounted Secret.
type secretDir string

// value returns "" for a key that the Secret lacks.
func (d secretDir) value(key string) (string, error) {
	data, err := os.ReadFile(filepath.Join(string(d), key))
	if errors.Is(err, fs.ErrNotExist) {
		return "", nil
	}
	return strings.TrimSpace(string(data)), err
}

func (d secretDir) credentials() (*credentials.Credentials, error) {
	id, errID := d.value(v1alpha1.S3AccessKeyIDKey)
	secret, errSecret := d.value(v1alpha1.S3SecretAccessKeyKey)
	session, errSession := d.value(sessionTokenKey)
	if err := errors.Join(errID, errSecret, errSession); err != nil {
		return nil, err
	}
	if id == "" || secret == "" {
		return nil, fmt.Errorf("the Secret at %s must hold %s and %s", d, v1alpha1.S3AccessKeyIDKey, v1alpha1.S3SecretAccessKeyKey)
	}
	return credentials.NewStaticV4(id, secret, session), nil
}

func (d secretDir) transport(secure bool) (*http.Transport, error) {
	transport, err := minio.DefaultTransport(secure)
	if err != nil || !secure {
		return transport, err
	}
	authority, err := d.value(authorityKey)
	if err != nil || authority == "" {
		return transport, err
	}
	transport.TLSClientConfig.RootCAs = x509.NewCertPool()
	if !transport.TLSClientConfig.RootCAs.AppendCertsFromPEM([]byte(authority)) {
		return nil, fmt.Errorf("%s in the Secret at %s holds no PEM certificate", authorityKey, d)
	}
	return transport, nil
}
