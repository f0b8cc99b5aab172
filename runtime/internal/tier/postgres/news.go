package postgres

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/proxycache/proxycache/runtime/internal/tier/table"
)

// maxPayload is under PostgreSQL's limit of 8,000 bytes.
const maxPayload = 7900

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

// inbox holds the news that the subscribers have yet to hear. What bounds it is time: the session ends if any waits too long.
type inbox struct {
	mu   sync.Mutex
	news map[string]table.News
	// filled has the time at which the oldest news came, if there is any.
	filled chan time.Time
}

func newInbox() *inbox { return &inbox{filled: make(chan time.Time, 1)} }

// add leaves out what is not news: any role may notify.
func (in *inbox) add(payload string) {
	words := strings.Fields(payload)
	if len(words) <= headWords {
		return
	}
	number := func(i int) int64 {
		n, _ := strconv.ParseInt(words[i], 10, 64)
		return n
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.news == nil {
		in.news = map[string]table.News{}
		in.filled <- time.Now()
	}
	in.news[words[1]] = table.News{
		Keys: append(in.news[words[1]].Keys, words[headWords:]...),
		Seq:  number(2), Entries: number(3), Bytes: number(4),
	}
}

// take must follow a receive from filled.
func (in *inbox) take() (news map[string]table.News) {
	in.mu.Lock()
	defer in.mu.Unlock()
	news, in.news = in.news, nil
	return news
}

// deliver passes news on, as much at a time as has come.
func (s *session) deliver(in *inbox) {
	for {
		select {
		case since := <-in.filled:
			if err := s.tell(in.take(), since.Add(s.db.timing.Patience)); err != nil {
				s.end(fmt.Errorf("this replica has fallen behind the others' writes: %w", err))
			}
		case <-s.life.Done():
			return
		}
	}
}

func (s *session) tell(all map[string]table.News, deadline time.Time) (err error) {
	ctx, cancel := context.WithDeadline(s.life, deadline)
	defer cancel()
	for tableName, news := range all {
		if subscriber, ok := s.db.subscribers.Load(tableName); ok {
			err = errors.Join(err, subscriber.(table.Subscriber).Hear(ctx, news))
		}
	}
	return err
}
