//go:build !race

package cache

const thinning = 1
