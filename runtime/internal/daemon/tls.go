package daemon

import (
	"context"
	"crypto/tls"
	"path/filepath"
	"sync/atomic"
)

// certificate is the one being served. New connections get a renewed one, and open ones are left alone.
type certificate struct {
	atomic.Pointer[tls.Certificate]
}

func (c *certificate) config() *tls.Config {
	return &tls.Config{
		MinVersion:     tls.VersionTLS12,
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return c.Load(), nil },
	}
}

// apply takes the chain and its key in one text, so that they change together or not at all.
func (c *certificate) apply(_ context.Context, pem []byte) error {
	pair, err := tls.X509KeyPair(pem, pem)
	if err == nil {
		c.Store(&pair)
	}
	return err
}

func (d *daemon) loadCertificate(ctx context.Context) error {
	if d.spec.TLS == nil || d.SecretsDir == "" {
		return nil
	}
	return d.watcher.load(ctx, &watched{name: "tls", apply: d.certificate.apply, paths: func() []string {
		dir := filepath.Join(d.SecretsDir, string(d.spec.TLS.SecretName))
		return []string{filepath.Join(dir, "tls.crt"), filepath.Join(dir, "tls.key")}
	}})
}
