package version

import (
	"runtime/debug"
	"testing"
)

func TestTheVersionIsThatOfThisModule(t *testing.T) {
	app, other := debug.Module{Path: "example.com/app", Version: "v9.0.0"}, &debug.Module{Path: "example.com/other", Version: "v8.0.0"}
	for name, c := range map[string]struct {
		info debug.BuildInfo
		want string
	}{
		"installed": {debug.BuildInfo{Main: debug.Module{Path: module, Version: "v0.1.0"}}, "v0.1.0"},
		"checkout":  {debug.BuildInfo{Main: debug.Module{Path: module, Version: "(devel)"}, Deps: []*debug.Module{other}}, "dev"},
		"imported":  {debug.BuildInfo{Main: app, Deps: []*debug.Module{other, {Path: module, Version: "v0.1.0"}}}, "v0.1.0"},
		"replaced":  {debug.BuildInfo{Main: app, Deps: []*debug.Module{{Path: module, Version: "v0.1.0", Replace: &debug.Module{Path: ".."}}}}, "dev"},
	} {
		if got := recorded(&c.info); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}
