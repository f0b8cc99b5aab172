// Command derive writes the files that follow from the CRD and the roles in config: the server's
// schema, the chart's CRD and roles, and the API reference. It runs in the controllers directory.
package main

import (
	"bytes"
	"fmt"
	"log"
	"os"
	"path/filepath"
)

const (
	root       = ".."
	crdPath    = "config/crd/bases/proxycache.dev_proxycaches.yaml"
	roles      = "config/rbac/"
	chartFiles = "charts/proxycache-operator/files/"
)

var derivations = []struct {
	from, to string
	derive   func(source []byte) ([]byte, error)
}{
	{crdPath, "runtime/internal/manifest/schema.json", bareSchema},
	{crdPath, "docs/api-reference.md", reference},
	{crdPath, chartFiles + "crd.yaml", chartCopy},
	{roles + "role.yaml", chartFiles + "role.yaml", chartCopy},
	{roles + "leader_election_role.yaml", chartFiles + "leader_election_role.yaml", chartCopy},
	{roles + "proxycache_viewer_role.yaml", chartFiles + "proxycache_viewer_role.yaml", chartCopy},
	{roles + "proxycache_editor_role.yaml", chartFiles + "proxycache_editor_role.yaml", chartCopy},
}

// chartCopy copies a file into the chart, which cannot read outside its own directory.
func chartCopy(source []byte) ([]byte, error) {
	return append([]byte("# Copied from config by `make generate`. DO NOT EDIT.\n"), bytes.TrimPrefix(source, []byte("---\n"))...), nil
}

func main() {
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	for _, d := range derivations {
		source, err := os.ReadFile(filepath.Join(root, d.from))
		if err != nil {
			return err
		}
		derived, err := d.derive(source)
		if err != nil {
			return fmt.Errorf("derive %s: %w", d.to, err)
		}
		if err := os.WriteFile(filepath.Join(root, d.to), derived, 0o644); err != nil {
			return err
		}
	}
	return nil
}
