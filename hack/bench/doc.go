// Package bench measures ProxyCache beside its peers, through its public packages and its real server.
// It is a module of its own, which keeps the peers out of the product's dependencies. Run it with make bench.
package bench
