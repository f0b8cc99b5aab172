package postgres

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/proxycache/proxycache/runtime/internal/tier/table"
)

const (
	// maxPayload is under PostgreSQL's limit of 8,000 bytes.
	maxPayload = 7900
	// maxGathered bounds the payloads that wait in memory. PostgreSQL holds the rest.
	maxGathered = 64
)

// A payload is words: the origin, the table, Seq, Entries and Bytes, and then keys, which are hex digits.
const headWords = 5

// Announce implements table.SharedDatabase.
func (db *DB) Announce(c table.Conn, tableName string, news table.News) error {
	head := fmt.Sprintf("%s %s %d %d %d", db.origin, tableName, news.Seq, news.Entries, news.Bytes)
	for keys := news.Keys; len(keys) > 0; {
		payload := []byte(head)
		for ; len(keys) > 0 && len(payload)+len(keys[0]) < maxPayload; keys = keys[1:] {
			payload = append(append(payload, ' '), keys[0]...)
		}
		if err := c.Queue(nil, "SELECT pg_notify(?, ?)", db.schema, string(payload)); err != nil {
			return err
		}
	}
	return nil
}

// gather adds a payload to the news of its table. It leaves out what is not news, such as the echo that starts a session.
func gather(all map[string]table.News, payload string) {
	words := strings.Fields(payload)
	if len(words) <= headWords {
		return
	}
	number := func(i int) int64 {
		n, _ := strconv.ParseInt(words[i], 10, 64)
		return n
	}
	all[words[1]] = table.News{
		Keys: slices.Concat(all[words[1]].Keys, words[headWords:]),
		Seq:  number(2), Entries: number(3), Bytes: number(4),
	}
}

// deliver passes payloads on, as many at a time as have come.
func (s *session) deliver(payloads <-chan string) {
	for {
		all := map[string]table.News{}
		select {
		case payload := <-payloads:
			gather(all, payload)
		case <-s.life.Done():
			return
		}
		for range len(payloads) {
			gather(all, <-payloads)
		}
		if err := s.tell(all); err != nil {
			s.end(fmt.Errorf("this replica has fallen behind the others' writes: %w", err))
		}
	}
}

func (s *session) tell(all map[string]table.News) (err error) {
	ctx, cancel := context.WithTimeout(s.life, s.db.timing.Patience)
	defer cancel()
	for tableName, news := range all {
		if subscriber, ok := s.db.subscribers.Load(tableName); ok {
			err = errors.Join(err, subscriber.(table.Subscriber).Hear(ctx, news))
		}
	}
	return err
}
