package directory

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/adapters"
)

const rangeOption = ";range="

var errShifted = errors.New("the values kept changing while their ranges were read")

// completeRanges reads the rest of each attribute that AD sent only a range of.
func (s *Session) completeRanges(ctx context.Context, search Search, entry *Entry) error {
	for {
		i := slices.IndexFunc(entry.Attributes, isRange)
		if i < 0 {
			return nil
		}
		first := entry.Attributes[i]
		entry.Attributes = slices.Delete(entry.Attributes, i, i+1)
		name, _, _ := strings.Cut(first.Name, ";")
		values, err := s.readRanges(ctx, search, entry.DN, name, first)
		if err != nil {
			return err
		}
		entry.Set(name, values...)
	}
}

// readRanges lets each range overlap the last by one value. A change in between
// shifts the positions and would hide a value; the overlap shows it.
func (s *Session) readRanges(ctx context.Context, search Search, entry, name string, part Attribute) ([]string, error) {
	values := part.Values
	for restarts := 0; !strings.HasSuffix(part.Name, "-*"); {
		from := max(len(values)-1, 0)
		var err error
		part, err = s.readRange(ctx, search, entry, fmt.Sprintf("%s%s%d-*", name, rangeOption, from))
		switch {
		case err != nil && (from == 0 || CodeOf(err) != ldap.LDAPResultOperationsError):
			return nil, err
		case from == 0 && (part.Name == "" || len(part.Values) > 1 || strings.HasSuffix(part.Name, "-*")):
			values = part.Values
			if part.Name == "" {
				return nil, nil
			}
		case from > 0 && len(part.Values) > 0 && part.Values[0] == values[from]:
			values = append(values, part.Values[1:]...)
		case restarts < maxRestarts:
			values, part = nil, Attribute{}
			restarts++
		default:
			return nil, &adapters.Error{Kind: adapters.Overloaded, RetryAfter: time.Second, Cause: errShifted}
		}
	}
	return values, nil
}

// readRange returns a nameless attribute if there are no values in the range.
func (s *Session) readRange(ctx context.Context, search Search, entry, attribute string) (Attribute, error) {
	request, err := Search{Base: entry, Attributes: []string{attribute}, WithGUIDs: search.WithGUIDs, isBaseOnly: true}.request()
	if err != nil {
		return Attribute{}, err
	}
	result, err := s.send(ctx, request)
	if err != nil || len(result.entries) == 0 {
		return Attribute{}, err
	}
	attributes := result.entries[0].Attributes
	if i := slices.IndexFunc(attributes, isRange); i >= 0 {
		return attributes[i], nil
	}
	return Attribute{}, nil
}

func isRange(attribute Attribute) bool {
	return strings.Contains(attribute.Name, rangeOption)
}
