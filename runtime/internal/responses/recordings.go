package responses

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"time"

	"github.com/proxycache/proxycache/runtime/internal/engine"
)

// Digest identifies a request to the gateway.
type Digest [sha256.Size]byte

// Recording is an answer that the gateway stored.
type Recording struct {
	Answer
	Tier engine.Level
	Age  time.Duration
}

// recordingKey is keyed, so that the files cannot confirm a guessed prompt or API key, and longer than the key of any entry.
func (s *Store) recordingKey(d Digest) string {
	return "00" + hex.EncodeToString(s.keeper.Hash(d[:]))
}

// Replay returns the recording of a request.
func (s *Store) Replay(ctx context.Context, d Digest) (Recording, error) {
	r, level, err := s.engine.Get(ctx, s.recordingKey(d))
	if err != nil {
		return Recording{}, err
	}
	answer, err := r.Value.unpack()
	return Recording{answer, level, max(0, s.time().Sub(answer.CreatedAt))}, err
}

// Record stores the answer to a request.
func (s *Store) Record(ctx context.Context, d Digest, a Answer, ttl time.Duration) error {
	settings, err := s.Settings()
	if err != nil {
		return err
	}
	a.CreatedAt = s.time()
	w, err := settings.prepare(s.recordingKey(d), &a, expiry(a.CreatedAt, ttl))
	if err == nil {
		_, err = s.commit(ctx, []write{w})
	}
	return err
}
