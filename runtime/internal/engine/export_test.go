package engine

import "github.com/proxycache/proxycache/runtime/internal/tier"

// AsFollower returns what a shared L3 tells of the other replicas' writes.
func (e *Engine[V]) AsFollower() tier.Follower { return follower[V]{e} }
