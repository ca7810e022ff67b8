package scim

import "slices"

// Selection says which attributes of a resource are wanted.
// The zero Selection wants them all.
type Selection struct {
	restricted bool
	included   []Path
	excluded   []Path
}

// Only selects the given attributes and no others.
func Only(paths ...Path) Selection {
	return Selection{restricted: true, included: paths}
}

// Except selects all attributes but the given ones.
func Except(paths ...Path) Selection {
	return Selection{excluded: paths}
}

// With returns a selection that also wants the given attributes.
func (s Selection) With(paths ...Path) Selection {
	s.included = slices.Concat(s.included, paths)
	return s
}

// Has reports whether the attribute at path, or any part of it, is wanted.
func (s Selection) Has(path Path) bool {
	for _, included := range s.included {
		if included.Name == path.Name && (included.covers(path) || path.covers(included)) {
			return true
		}
	}
	for _, excluded := range s.excluded {
		if excluded.Name == path.Name && excluded.covers(path) {
			return false
		}
	}
	return !s.restricted
}
