// Command derive writes the files that follow from controller-gen's CRD and role: the server's
// schema, the chart's CRD and rules, and the API reference. It runs in the controllers directory.
package main

import (
	"fmt"
	"log"
	"os"
	"path/filepath"
)

const (
	root     = ".."
	crdPath  = "config/crd/bases/proxycache.dev_proxycaches.yaml"
	rolePath = "config/rbac/role.yaml"
)

var derivations = []struct {
	from, to string
	derive   func(source []byte) ([]byte, error)
}{
	{crdPath, "runtime/internal/manifest/schema.json", bareSchema},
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
		if err := os.WriteFile(filepath.Join(root, d.to), derived, 0o644); err != nil { //nolint:gosec // A source file.
			return err
		}
	}
	return nil
}
