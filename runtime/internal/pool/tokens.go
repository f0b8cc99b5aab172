package pool

import (
	"github.com/proxycache/proxycache/runtime/internal/keyring"
	"github.com/proxycache/proxycache/runtime/proxy"
)

// tokens are an entry's credentials, encrypted with the key of a fingerprint.
type tokens struct {
	key                string
	username, password string
}

func seal(username, password proxy.Secret, ring *keyring.Ring) tokens {
	return tokens{ring.Active(), encrypt(username, ring), encrypt(password, ring)}
}

// incoming is a normalized proxy on its way to the engine. It is encrypted beforehand, once for both disk tiers:
// the engine has one writer, and the callers are many.
type incoming struct {
	proxy.Input
	sealed tokens
}

func (p *Pool) prepare(in *proxy.Input) incoming {
	return incoming{*in, seal(in.Username, in.Password, p.keeper.Current().Ring)}
}

func (e *Proxy) tokens(ring *keyring.Ring) tokens {
	if e.sealed.key == ring.Active() {
		return e.sealed
	}
	return seal(e.Username, e.Password, ring)
}

func encrypt(s proxy.Secret, ring *keyring.Ring) string {
	if s == "" {
		return ""
	}
	return string(ring.Encrypt([]byte(s)))
}

func decrypt(token string, ring *keyring.Ring) (proxy.Secret, error) {
	if token == "" {
		return "", nil
	}
	plaintext, err := ring.Decrypt([]byte(token))
	return proxy.Secret(plaintext), err
}
