package app

import (
	"cmp"
	"runtime/debug"
)

// version is set for a release by -ldflags "-X github.com/scimgate/scimgate/internal/app.version=v1.2.3".
var version string

// Version names this build: its release, or else what Go recorded of its source.
func Version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "(devel)" {
		return cmp.Or(version, info.Main.Version, "dev")
	}
	return cmp.Or(version, "dev")
}
