package explain

import (
	"net/url"
	"regexp"
)

var (
	scimBase = regexp.MustCompile(`^(https?://[^/]*)?([^?]*?/scim/v2\b)?/*`)
	// unsafeInURL matches what a person types into a URL but a client would have encoded.
	unsafeInURL = regexp.MustCompile(`%[0-9A-Fa-f]{2}|[^!-~]|["#%;]`)
)

// Target turns a path as typed, or a URL from a client's log, into a path below /scim/v2.
func Target(typed string) string {
	return "/" + unsafeInURL.ReplaceAllStringFunc(scimBase.ReplaceAllString(typed, ""), func(match string) string {
		if len(match) > 1 && match[0] == '%' {
			return match
		}
		return url.PathEscape(match)
	})
}
