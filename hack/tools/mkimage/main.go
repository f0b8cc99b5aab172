// Command mkimage packs static Linux binaries as an image archive, with no container engine.
// The image is laid out as the Dockerfile's is, and the same binaries always give the same digest.
//
//	mkimage -tag NAME:TAG -arch ARCH -o ARCHIVE [-tree DIR] ENTRYPOINT [BINARY...]
package main

import (
	"archive/tar"
	"bytes"
	"encoding/pem"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"

	"github.com/google/go-containerregistry/pkg/name"
	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/empty"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/tarball"
	"golang.org/x/crypto/x509roots/fallback/bundle"
)

const nonRoot = 65532

func main() {
	tag := flag.String("tag", "", "the image's `name:tag`")
	arch := flag.String("arch", runtime.GOARCH, "the binaries' `architecture`")
	output := flag.String("o", "image.tar", "the `archive` to write")
	tree := flag.String("tree", "", "a `directory` of further files for the image's root")
	flag.Parse()
	if err := write(*output, *tag, *arch, *tree, flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "mkimage:", err)
		os.Exit(1)
	}
}

func write(output, tag, arch, tree string, binaries []string) error {
	if len(binaries) == 0 {
		return errors.New("name at least one binary; the first is the entrypoint")
	}
	ref, err := name.NewTag(tag)
	if err != nil {
		return err
	}
	base, err := mutate.ConfigFile(empty.Image, &v1.ConfigFile{
		OS:           "linux",
		Architecture: arch,
		RootFS:       v1.RootFS{Type: "layers"},
		Config: v1.Config{
			Entrypoint: []string{"/" + filepath.Base(binaries[0])},
			User:       fmt.Sprintf("%d:%d", nonRoot, nonRoot),
			WorkingDir: "/data",
		},
	})
	if err != nil {
		return err
	}
	layer, err := rootLayer(tree, binaries)
	if err != nil {
		return err
	}
	image, err := mutate.AppendLayers(base, layer)
	if err != nil {
		return err
	}
	return tarball.WriteToFile(output, ref, image)
}

// rootLayer holds the binaries, the authorities that they trust, and the two directories that a server writes to.
func rootLayer(tree string, binaries []string) (v1.Layer, error) {
	var archive bytes.Buffer
	w := tar.NewWriter(&archive)
	err := errors.Join(
		w.WriteHeader(&tar.Header{Typeflag: tar.TypeDir, Name: "data/", Mode: 0o755, Uid: nonRoot, Gid: nonRoot}),
		w.WriteHeader(&tar.Header{Typeflag: tar.TypeDir, Name: "tmp/", Mode: 0o1777}),
		addAuthorities(w),
	)
	if tree != "" {
		err = errors.Join(err, w.AddFS(os.DirFS(tree)))
	}
	for _, path := range binaries {
		err = errors.Join(err, addBinary(w, path))
	}
	if err := errors.Join(err, w.Close()); err != nil {
		return nil, err
	}
	return tarball.LayerFromOpener(func() (io.ReadCloser, error) {
		return io.NopCloser(bytes.NewReader(archive.Bytes())), nil
	}, tarball.WithCompressedCaching)
}

func addBinary(w *tar.Writer, path string) error {
	content, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	return addFile(w, filepath.Base(path), 0o755, content)
}

// addAuthorities adds Mozilla's root certificates. It leaves out those that are trusted only in part, which a PEM file cannot say.
func addAuthorities(w *tar.Writer) error {
	var certificates []byte
	for root := range bundle.Roots() {
		if root.Constraint == nil {
			certificates = append(certificates, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: root.Certificate})...)
		}
	}
	for _, dir := range []string{"etc/", "etc/ssl/", "etc/ssl/certs/"} {
		if err := w.WriteHeader(&tar.Header{Typeflag: tar.TypeDir, Name: dir, Mode: 0o755}); err != nil {
			return err
		}
	}
	return addFile(w, "etc/ssl/certs/ca-certificates.crt", 0o644, certificates)
}

func addFile(w *tar.Writer, path string, mode int64, content []byte) error {
	if err := w.WriteHeader(&tar.Header{Name: path, Mode: mode, Size: int64(len(content))}); err != nil {
		return err
	}
	_, err := w.Write(content)
	return err
}
