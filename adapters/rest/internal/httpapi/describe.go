package httpapi

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/internal/jsontext"
	"github.com/scimgate/scimgate/scim"
)

const mask = "********"

// shownHeaders hold no secret. Any other may, since the admin chose it.
var shownHeaders = []string{"Accept", "Content-Type", "If-Match", "Traceparent", "User-Agent", "X-Request-Id"}

// describe renders a request with its secrets masked.
func (c *Client) describe(request Request, wire *http.Request) string {
	var text strings.Builder
	fmt.Fprintf(&text, "%s %s\n", wire.Method, wire.URL)
	for _, name := range slices.Sorted(maps.Keys(wire.Header)) {
		value := mask
		if slices.Contains(shownHeaders, name) {
			value = wire.Header.Get(name)
		}
		fmt.Fprintf(&text, "%s: %s\n", name, value)
	}
	if request.Body != nil {
		fmt.Fprintf(&text, "\n%s\n", jsontext.Append(nil, masked(request.Body, "", request.Secret)))
	}
	return text.String()
}

// secretWords mark the fields that a PUT may carry back without our knowing what they are.
var secretWords = []string{"passw", "secret", "token"}

func masked(value scim.Value, name, secret string) scim.Value {
	switch value := value.(type) {
	case scim.Object:
		shown := make(scim.Object, len(value))
		for name, member := range value {
			shown[name] = masked(member, strings.ToLower(name), secret)
		}
		return shown
	case scim.List:
		shown := make(scim.List, len(value))
		for i, element := range value {
			shown[i] = masked(element, name, secret)
		}
		return shown
	case scim.String:
		if secret != "" && strings.Contains(string(value), secret) ||
			slices.ContainsFunc(secretWords, func(word string) bool { return strings.Contains(name, word) }) {
			return scim.String(mask)
		}
	}
	return value
}

// excerpt returns the start of an error's body for the log. APIs echo what they
// were sent, so credentials are masked and the answer to a password is left out.
func (c *Client) excerpt(response *Response, token string) string {
	const length = 300
	if response.request.Secret != "" {
		return ""
	}
	text := response.text
	if response.Body != nil {
		text = jsontext.Append(nil, masked(response.Body, "", ""))
	}
	shown := string(text)
	for _, secret := range []string{token, c.config.Token, c.config.basic(), c.config.Password} {
		if secret != "" {
			shown = strings.ReplaceAll(shown, secret, mask)
		}
	}
	return strings.ToValidUTF8(strings.Join(strings.Fields(shown[:min(len(shown), length)]), " "), "")
}
