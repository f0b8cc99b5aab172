package version_test

import (
	"fmt"

	"github.com/proxycache/proxycache/runtime/version"
)

// A test is built from a checkout, which is no release.
func ExampleString() {
	fmt.Println("ProxyCache", version.String())
	// Output: ProxyCache dev
}
