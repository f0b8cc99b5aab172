//go:build race

package cache

// thinning makes the exhaustive tests try fewer cases: the race detector slows SQLite more than tenfold.
const thinning = 4
