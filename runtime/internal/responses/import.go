package responses

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/proxycache/proxycache/runtime/llm"
)

const (
	importBatchBytes = 1 << 20
	maxProblems      = 100
)

// importer stores the entries of one file in batches.
type importer struct {
	store    *Store
	settings *Settings
	result   llm.ImportResult
	batch    []write
	bytes    int64
}

// Import stores the live entries of gendocs' llm_cache.json, with their keys and their times.
// If the file breaks off, the entries before that point are stored, and the error says how many.
func (s *Store) Import(ctx context.Context, file io.Reader) (llm.ImportResult, error) {
	settings, err := s.Settings()
	if err != nil {
		return llm.ImportResult{}, err
	}
	in := importer{store: s, settings: settings, result: llm.ImportResult{Problems: []llm.SkippedEntry{}}}
	err = readGendocs(file, func(name string, text jsontext.Value) error {
		if in.add(name, text); in.bytes < min(importBatchBytes, settings.largestEntry()) {
			return nil
		}
		return in.flush(ctx)
	})
	if err != nil && !errors.Is(err, ErrBadFile) {
		return in.result, err
	}
	if failure := in.flush(ctx); failure != nil {
		return in.result, failure
	}
	if stored := in.result.Added + in.result.Updated; err != nil && stored > 0 {
		err = fmt.Errorf("%w; the %d intact entries before that were stored", err, stored)
	}
	return in.result, err
}

func (in *importer) add(name string, text jsontext.Value) {
	var w write
	entry, expiresAt, err := parseGendocs(name, text, in.store.time())
	if err == nil {
		w, err = in.settings.prepareEntry(&entry, expiresAt)
	}
	if err != nil {
		in.skip(name, err)
		return
	}
	in.batch, in.bytes = append(in.batch, w), in.bytes+w.value.size()
}

func (in *importer) skip(name string, why error) {
	if !isKey(name) {
		name = ""
	}
	if in.result.Skipped++; len(in.result.Problems) < maxProblems {
		in.result.Problems = append(in.result.Problems, llm.SkippedEntry{Key: name, Reason: why.Error()})
	}
}

func (in *importer) flush(ctx context.Context) error {
	if len(in.batch) == 0 {
		return nil
	}
	if _, err := in.store.commit(ctx, in.batch); err != nil {
		return err
	}
	for _, w := range in.batch {
		if w.created {
			in.result.Added++
		} else {
			in.result.Updated++
		}
	}
	in.batch, in.bytes = nil, 0
	return nil
}
