package child

import (
	corev1 "k8s.io/api/core/v1"

	"github.com/proxycache/proxycache/api/v1alpha1"
)

// Keys in a token's Secret. CAKey is also where a TLS Secret has its issuer.
const (
	TokenKey = "token"
	CAKey    = "ca.crt"
)

// A Role is what a token may do.
type Role string

// The client token opens the proxy routes, the LLM token the gateway and its store, and the admin token all.
const (
	Client Role = "client"
	Admin  Role = "admin"
	LLM    Role = "llm"
)

// Roles lists the tokens that a cache has.
func Roles(cache *v1alpha1.ProxyCache) []Role {
	if cache.Spec.LLM == nil {
		return []Role{Client, Admin}
	}
	return []Role{Client, Admin, LLM}
}

// SecretName names the Secret with the role's token.
func (r Role) SecretName(cacheName string) string { return cacheName + "-" + string(r) }

// TokenSecret holds all that a client needs, in the form of the Service Binding specification.
func TokenSecret(cache *v1alpha1.ProxyCache, role Role, token, ca []byte) *corev1.Secret {
	data := map[string][]byte{"type": []byte("proxycache"), "uri": []byte(Endpoint(cache)), TokenKey: token}
	if len(ca) > 0 {
		data[CAKey] = ca
	}
	return &corev1.Secret{ObjectMeta: ownedMeta(cache, role.SecretName(cache.Name)), Data: data}
}
