// Package version identifies the running build.
package version

import "runtime/debug"

// Version is stamped at link time with -ldflags "-X github.com/proxycache/proxycache/runtime/version.Version=v1.2.3".
var Version string

// String returns Version, else the module version that the Go toolchain recorded, else "dev".
func String() string {
	if Version != "" {
		return Version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "dev"
}
