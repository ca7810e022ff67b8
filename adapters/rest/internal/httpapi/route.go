package httpapi

import (
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

var placeholder = regexp.MustCompile(`\{([^{}]*)\}`)

// Route is a method and a path template, such as "PUT /users/{id}".
// The zero Route stands for an operation that the API does not have.
type Route struct {
	// Key is the config key that the route came from.
	Key    string
	Method string
	path   string
	query  Query
}

// Values are the texts that stand for the placeholders of a template.
type Values map[string]string

// RouteRules say what a route of one purpose may look like.
type RouteRules struct {
	// Methods are the allowed methods. The first is the default.
	Methods []string
	// Needs must all be in the template, and Allows may be.
	Needs, Allows []string
}

// ParseRoute reads "METHOD /path?query". Its error continues the key.
func ParseRoute(key, text string, rules RouteRules) (Route, error) {
	if text == "" || text == "none" {
		return Route{Key: key}, nil
	}
	method, target := rules.Methods[0], text
	if !strings.HasPrefix(text, "/") {
		method, target, _ = strings.Cut(text, " ")
		target = strings.TrimSpace(target)
	}
	path, query, _ := strings.Cut(target, "?")
	if _, err := url.PathUnescape(path); err != nil || !strings.HasPrefix(path, "/") || strings.ContainsAny(path, " #\t\r\n") {
		return Route{}, fmt.Errorf(`must be a method and a path below the base URL, as in "%s /things"`, rules.Methods[0])
	}
	if !slices.Contains(rules.Methods, method) {
		return Route{}, fmt.Errorf("must use the method %s", strings.Join(rules.Methods, " or "))
	}
	for _, name := range rules.Needs {
		if !strings.Contains(target, "{"+name+"}") {
			return Route{}, fmt.Errorf("must hold {%s}", name)
		}
	}
	return Route{Key: key, Method: method, path: path, query: Query(query)},
		CheckPlaceholders(target, slices.Concat(rules.Needs, rules.Allows))
}

// CheckPlaceholders fails if the template has a placeholder that is not known.
func CheckPlaceholders(template string, known []string) error {
	for _, match := range placeholder.FindAllStringSubmatch(template, -1) {
		switch {
		case len(known) == 0:
			return fmt.Errorf("holds %s, but takes no placeholder", match[0])
		case !slices.Contains(known, match[1]):
			return fmt.Errorf("holds %s, but knows only {%s}", match[0], strings.Join(known, "}, {"))
		}
	}
	return nil
}

// Exists reports whether the API has the operation.
func (r Route) Exists() bool {
	return r.Method != ""
}

// Uses reports whether the template has the placeholder.
func (r Route) Uses(name string) bool {
	return strings.Contains(r.path+string(r.query), "{"+name+"}")
}

// Request fills the template. Each value must be [Addressable].
func (r Route) Request(values Values) Request {
	path := Fill(r.path, func(name string) string { return escape(values[name]) })
	return Request{Key: r.Key, Method: r.Method, Target: path}.With(r.query.Fill(values))
}

// IDIn returns the {id} that makes the route lead to location, or "".
func (r Route) IDIn(location string) string {
	address, err := url.Parse(location)
	if err != nil {
		return ""
	}
	for pair := range strings.SplitSeq(string(r.query), "&") {
		if name, ok := strings.CutSuffix(pair, "={id}"); ok {
			return address.Query().Get(name)
		}
	}
	before, after, _ := strings.Cut(r.path, "{id}")
	path := strings.TrimSuffix(strings.TrimRight(address.EscapedPath(), "/"), strings.TrimRight(after, "/"))
	start := strings.LastIndex(path, before)
	if before == "" || start < 0 || strings.Contains(path[start+len(before):], "/") {
		return ""
	}
	id, _ := url.PathUnescape(path[start+len(before):])
	return id
}

// Addressable reports whether an id can stand in a path. Servers resolve the
// others to another path, escaped or not, and some decode a slash before they do.
func Addressable(id string) bool {
	segments := strings.FieldsFunc(id, func(r rune) bool { return r == '/' || r == '\\' })
	return len(segments) > 0 && !slices.Contains(segments, ".") && !slices.Contains(segments, "..")
}

// Query is a template of query parameters, such as "login={value}".
// It is written unescaped, though %XX is understood.
type Query string

// Fill returns the parameters, escaped.
func (q Query) Fill(values Values) string {
	if q == "" {
		return ""
	}
	pairs := strings.Split(string(q), "&")
	for i, pair := range pairs {
		parts := strings.SplitN(pair, "=", 2)
		for j, part := range parts {
			if plain, err := url.PathUnescape(part); err == nil {
				part = plain
			}
			parts[j] = escape(Fill(part, func(name string) string { return values[name] }))
		}
		pairs[i] = strings.Join(parts, "=")
	}
	return strings.Join(pairs, "&")
}

// Param returns one query parameter, escaped.
func Param(name, value string) string {
	return escape(name) + "=" + escape(value)
}

// Fill replaces each placeholder of the template. What is put in is not searched for more.
func Fill(template string, value func(name string) string) string {
	return placeholder.ReplaceAllStringFunc(template, func(match string) string { return value(match[1 : len(match)-1]) })
}

// escape leaves only unreserved characters, which mean the same in every part
// of a URL. url.PathEscape would leave the ":" and "@" that some APIs route by.
func escape(text string) string {
	return strings.ReplaceAll(url.QueryEscape(text), "+", "%20")
}
