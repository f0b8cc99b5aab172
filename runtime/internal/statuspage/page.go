// Package statuspage is the page that a server shows at /: one file with no data in it, which fetches what it shows.
package statuspage

import (
	"crypto/sha256"
	_ "embed" // for the page's files
	"encoding/base64"
	"strings"
)

// The paths that the page fetches. It does so relative to its own, and so works below any prefix.
const (
	StatePath  = "/status/state"
	SearchPath = "/status/search"
)

var (
	//go:embed index.html
	markup string
	//go:embed page.css
	style string
	//go:embed format.js
	formatScript string
	//go:embed plot.js
	plotScript string
	//go:embed sections.js
	sectionsScript string
	//go:embed main.js
	mainScript string

	script = formatScript + plotScript + sectionsScript + mainScript
)

// HTML is the page, with its style and script inside: a browser would not send the token for separate files.
var HTML = strings.NewReplacer(
	"<style></style>", "<style>"+style+"</style>",
	`<script type="module"></script>`, `<script type="module">`+script+"</script>",
).Replace(markup)

// Policy is the page's Content-Security-Policy. Only its own script and style apply, and no text can become markup.
var Policy = strings.Join([]string{
	"default-src 'none'", "script-src " + digest(script), "style-src " + digest(style), "connect-src 'self'", "img-src data:",
	"base-uri 'none'", "form-action 'none'", "frame-ancestors 'none'", "require-trusted-types-for 'script'", "trusted-types 'none'",
}, "; ")

// digest is of the source as a browser parses it, whichever line endings Git checked it out with.
func digest(source string) string {
	sum := sha256.Sum256([]byte(strings.ReplaceAll(source, "\r\n", "\n")))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}
