// Package version says which release of ProxyCache a program was built with.
package version

import (
	"cmp"
	"runtime/debug"
)

const module = "github.com/proxycache/proxycache"

// stamp is set at link time, with -ldflags "-X github.com/proxycache/proxycache/runtime/version.stamp=v1.2.3".
var stamp string

// String returns the release, such as v0.1.0, or "dev" for a build that has none.
// In a program that imports ProxyCache it is still ProxyCache's version, and not that program's.
func String() string {
	if info, ok := debug.ReadBuildInfo(); ok && stamp == "" {
		return recorded(info)
	}
	return cmp.Or(stamp, "dev")
}

// recorded returns the version of this module that the Go toolchain built with.
func recorded(info *debug.BuildInfo) string {
	for _, m := range append([]*debug.Module{&info.Main}, info.Deps...) {
		if version := cmp.Or(m.Replace, m).Version; m.Path == module && version != "" && version != "(devel)" {
			return version
		}
	}
	return "dev"
}
