package postgres

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
)

var errNoEcho = errors.New("LISTEN does not work on this connection; " +
	"connect to the primary directly, or through a pooler in session mode")

// checkEcho proves that notifications arrive, which they do not through a pooler in transaction mode.
// It comes first, and sets and prepares nothing, since such a pooler would pass that on to its other clients.
func (db *DB) checkEcho(ctx context.Context) error {
	const channel = "proxycache_echo"
	var hearer, speaker *pgx.Conn
	for _, c := range []**pgx.Conn{&hearer, &speaker} {
		raw, err := pgx.ConnectConfig(ctx, db.config.Load().ConnConfig)
		if err != nil {
			return fmt.Errorf("%w: %w", ErrUnreachable, err)
		}
		*c = raw
		defer db.hangUp(raw)
	}
	ctx, cancel := context.WithTimeout(ctx, db.timing.Patience)
	defer cancel()
	if err := hearer.PgConn().Exec(ctx, "LISTEN "+channel).Close(); err != nil {
		return err
	}
	if err := speaker.PgConn().Exec(ctx, "NOTIFY "+channel).Close(); err != nil {
		return err
	}
	n, err := hearer.WaitForNotification(ctx)
	if n == nil && (err == nil || errors.Is(err, context.DeadlineExceeded)) {
		return errNoEcho
	}
	return err
}
