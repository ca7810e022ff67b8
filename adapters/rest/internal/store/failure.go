package store

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/rest/internal/httpapi"
	"github.com/scimgate/scimgate/internal/jsontext"
	"github.com/scimgate/scimgate/scim"
)

func failure(kind adapters.Failure, format string, args ...any) *adapters.Error {
	return &adapters.Error{Kind: kind, Detail: fmt.Sprintf(format, args...)}
}

func unsupported(format string, args ...any) error {
	return failure(adapters.Unsupported, format, args...)
}

var errNotShown = errors.New("the API does not show what was just written")

// ignoredWrite is for a write that the API has said yes to, and not made.
func ignoredWrite(what, key string) error {
	err := failure(adapters.Misconfigured, "The API accepted %s but does not show it. Check the gateway's configuration.", what)
	err.Cause = fmt.Errorf("%s: %w", key, errNotShown)
	return err
}

func ignoring(kind adapters.Failure, err error) error {
	if adapters.FailureOf(err) == kind {
		return nil
	}
	return err
}

func refusalIn(err error) *httpapi.Refusal {
	refusal, _ := errors.AsType[*httpapi.Refusal](err)
	return refusal
}

// amend returns a copy of a backend's failure with an edit, and any other error as it is.
func amend(err error, edit func(*adapters.Error)) error {
	original, ok := errors.AsType[*adapters.Error](err)
	if !ok {
		return err
	}
	amended := *original
	edit(&amended)
	return &amended
}

// misrouted is for a route that cannot lead to nothing: its 404 is a fault in the configuration.
func misrouted(err error) error {
	return amend(err, func(e *adapters.Error) {
		if e.Kind == adapters.NotFound {
			e.Kind = adapters.Misconfigured
		}
	})
}

// afterWrite marks a failure that came when something had been written for good.
func afterWrite(err error) error {
	return amend(err, func(e *adapters.Error) { e.MaybeApplied = true })
}

func mayBeApplied(err error) bool {
	failure, ok := errors.AsType[*adapters.Error](err)
	return ok && failure.MaybeApplied
}

// explain names the SCIM attributes behind the API's refusal of a change.
func (c *collection) explain(err error, change adapters.Change) error {
	refusal := refusalIn(err)
	if refusal == nil {
		return err
	}
	written := slices.Clone(change.Changed)
	if change.Password != "" {
		written = append(written, scim.PathPassword)
	}
	if !change.Members.IsEmpty() {
		written = append(written, scim.PathMembers)
	}
	named := c.namedIn(refusal, written)
	if named == nil && adapters.FailureOf(err) == adapters.Duplicate && slices.Contains(written, c.name()) {
		written = []scim.Path{c.name()}
	}
	if named == nil {
		for _, path := range written {
			named = append(named, path.String())
		}
	}
	return amend(err, func(e *adapters.Error) {
		if e.Kind == adapters.Duplicate && len(change.Changed) == 0 {
			e.Kind = adapters.Conflict
		} else if wording, ok := refusalWordings[e.Kind]; ok && named != nil {
			e.Detail = fmt.Sprintf(wording, strings.Join(named, " or "))
		}
	})
}

var refusalWordings = map[adapters.Failure]string{
	adapters.Invalid:   "The API refuses the value of %s. The gateway's log has its answer.",
	adapters.Immutable: "The API does not let %s be changed.",
	adapters.Duplicate: "The value of %s is already taken.",
}

var word = regexp.MustCompile(`[\pL\pN_-]+`)

// namedIn returns those of the attributes whose fields the API's answer speaks of.
func (c *collection) namedIn(refusal *httpapi.Refusal, paths []scim.Path) []string {
	const enough = 200
	words := word.FindAllString(strings.ToLower(string(jsontext.Append(nil, refusal.Body))), enough)
	var names []string
	for _, path := range paths {
		for _, place := range c.format.Places(path) {
			// The members of any error body would otherwise blame title, or the parts of emails.
			if leaf := strings.ToLower(place.Field.Leaf()); slices.Contains(words, leaf) && !slices.Contains(errorWords, leaf) {
				names = append(names, place.String())
			}
		}
	}
	return names
}

var errorWords = []string{"type", "title", "status", "value", "code", "detail", "message"}
