package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/proxycache/proxycache/runtime/internal/disk"
)

// OpenInput opens the file that an argument names, or standard input for "-".
func OpenInput(cmd *cobra.Command, path string) (input io.Reader, closeInput func(), err error) {
	if path == "-" {
		return cmd.InOrStdin(), func() {}, nil
	}
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return nil, nil, Usagef("%s is a directory; give a file", path)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, nil, Usagef("%w", err)
	}
	return file, func() { _ = file.Close() }, nil
}

// checkDestination refuses, before any work is done, a path that cannot or should not be replaced.
func checkDestination(path string, force bool) error {
	if path == "-" {
		return nil
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return Usagef("%s is not a regular file; give a file's name, or - for standard output", path)
	}
	if _, err := os.Lstat(path); err == nil && !force {
		return Usagef("%s exists; choose another name, or add --force to replace it", path)
	}
	return nil
}

func saveDownload(cmd *cobra.Command, path string, download func(io.Writer) error) error {
	bar, erase := progress(cmd, "saving", unknownSize)
	defer erase()
	return writeFile(path, func(file io.Writer) error { return download(io.MultiWriter(file, bar)) })
}

// writeFile makes path appear whole, readable by its owner alone, or leaves it as it was.
func writeFile(path string, write func(io.Writer) error) error {
	dir := filepath.Dir(path)
	temp, err := os.CreateTemp(dir, "."+filepath.Base(path)+".*")
	if failure, ok := errors.AsType[*os.PathError](err); ok {
		return fmt.Errorf("cannot write to the directory %s: %w", dir, failure.Err)
	} else if err != nil {
		return err
	}
	defer func() { _ = os.Remove(temp.Name()) }()
	if err = write(temp); err == nil {
		err = temp.Sync()
	}
	if err := errors.Join(err, temp.Close()); err != nil {
		return err
	}
	if err := os.Rename(temp.Name(), path); err != nil {
		return err
	}
	return disk.OS{}.SyncDir(dir)
}
