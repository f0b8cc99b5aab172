// Package backup keeps snapshots of a cache in S3-compatible storage.
package backup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/s3utils"

	"github.com/proxycache/proxycache/runtime/internal/archive"
)

const (
	// partBytes is the memory that an upload takes. S3 allows 10,000 parts, so a backup can reach 78 GiB.
	partBytes  = 8 << 20
	timeLayout = "20060102T150405Z"
)

// backupName matches what Object.Name writes. Nothing else in the folder is read or deleted.
var backupName = regexp.MustCompile(`^proxycache-(\d{8}T\d{6}Z)-([0-9a-f]{16})\.db\.zst$`)

// An Object is one backup. Its name holds its time and its key, so that a listing of the bucket shows both.
type Object struct {
	Time           time.Time
	KeyFingerprint string
}

// Name is the object's name within its folder.
func (o Object) Name() string {
	return fmt.Sprintf("proxycache-%s-%s.db.zst", o.Time.UTC().Format(timeLayout), o.KeyFingerprint)
}

func parseName(name string) (Object, bool) {
	parts := backupName.FindStringSubmatch(name)
	if parts == nil {
		return Object{}, false
	}
	made, err := time.Parse(timeLayout, parts[1])
	return Object{made, parts[2]}, err == nil
}

// A Folder is the part of a bucket that holds one cache's backups.
type Folder struct {
	client *minio.Client
	bucket string
	// prefix ends in a slash, so that team-a does not take in team-ab.
	prefix string
	// closeIdle drops the connections.
	closeIdle func()
}

func (f *Folder) String() string { return "s3://" + f.bucket + "/" + f.prefix }

// Close releases the folder's connections.
func (f *Folder) Close() { f.closeIdle() }

// List returns the backups, oldest first.
func (f *Folder) List(ctx context.Context) ([]Object, error) {
	var objects []Object
	for info := range f.client.ListObjectsIter(ctx, f.bucket, minio.ListObjectsOptions{Prefix: f.prefix}) {
		if info.Err != nil {
			return nil, fmt.Errorf("list %s: %w", f, info.Err)
		}
		if object, ok := parseName(strings.TrimPrefix(info.Key, f.prefix)); ok {
			objects = append(objects, object)
		}
	}
	slices.SortFunc(objects, func(a, b Object) int { return a.Time.Compare(b.Time) })
	// A listing that is cancelled ends without an error of its own.
	return objects, ctx.Err()
}

// Upload streams a compressed snapshot. The object appears only if the whole of it was written.
func (f *Folder) Upload(ctx context.Context, object Object, snapshot func(io.Writer) error) error {
	reader, writer := io.Pipe()
	done := make(chan struct{})
	go func() {
		defer close(done)
		err := archive.Compress(writer, snapshot)
		if err != nil {
			// Wrapped, since the uploader takes a bare io.ErrUnexpectedEOF for the end of the file.
			err = fmt.Errorf("take a snapshot: %w", err)
		}
		_ = writer.CloseWithError(err)
	}()
	// Content-MD5 guards each part in place of chunked signatures, which not every S3 service reads.
	// To Google, minio-go sends a stream in one request, and refuses to if it is asked for that sum.
	inParts := !s3utils.IsGoogleEndpoint(*f.client.EndpointURL())
	_, err := f.client.PutObject(ctx, f.bucket, f.prefix+object.Name(), reader, -1, minio.PutObjectOptions{
		ContentType: "application/zstd", PartSize: partBytes, SendContentMd5: inParts, DisableContentSha256: true,
	})
	_ = reader.Close()
	<-done
	if err != nil {
		return fmt.Errorf("upload to %s: %w", f, err)
	}
	return nil
}

// Prune deletes the oldest backups until keep are left. It spares newest, even if a wrong clock dated others later.
func (f *Folder) Prune(ctx context.Context, keep int, newest Object) error {
	objects, err := f.List(ctx)
	if err != nil {
		return err
	}
	others := slices.DeleteFunc(objects, func(o Object) bool { return o.Name() == newest.Name() })
	for _, old := range others[:max(0, len(others)-max(0, keep-1))] {
		if err := f.client.RemoveObject(ctx, f.bucket, f.prefix+old.Name(), minio.RemoveObjectOptions{}); err != nil {
			return fmt.Errorf("delete %s%s: %w", f, old.Name(), err)
		}
	}
	return nil
}

// Newest returns the name of the latest backup.
func (f *Folder) Newest(ctx context.Context) (string, error) {
	objects, err := f.List(ctx)
	if err != nil {
		return "", err
	}
	if len(objects) == 0 {
		return "", fmt.Errorf("%s holds no backup; check the prefix, or remove spec.restore to start empty", f)
	}
	return objects[len(objects)-1].Name(), nil
}

// Download returns an object as it is stored.
func (f *Folder) Download(ctx context.Context, name string) (io.ReadCloser, error) {
	object, err := f.client.GetObject(ctx, f.bucket, f.prefix+name, minio.GetObjectOptions{})
	if err == nil {
		// GetObject is lazy: without this, a missing object would look like a damaged snapshot.
		if _, err = object.Stat(); err != nil {
			err = errors.Join(err, object.Close())
		}
	}
	if err != nil {
		return nil, fmt.Errorf("download %s%s: %w", f, name, err)
	}
	return object, nil
}
