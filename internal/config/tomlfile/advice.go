package tomlfile

import (
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// advice ends the message about an unknown key with what was probably meant.
func (d *decoder) advice(name string, known []string) string {
	meant, distance := closest(name, known)
	homes := d.tablesWith(name)
	switch {
	case distance > 1 && len(homes) > 0:
		return " here; it belongs " + strings.Join(homes, " or ")
	case distance <= max(2, len(name)/3):
		return "; did you mean " + meant + "?"
	default:
		return "; the keys here are " + strings.Join(known, ", ")
	}
}

// closest finds the known key that takes the fewest edits, letter case and separators aside.
func closest(name string, known []string) (meant string, distance int) {
	bare := strings.NewReplacer("_", "", "-", "", " ", "")
	distance = len(name) + 100
	for _, candidate := range known {
		if edits := levenshtein.ComputeDistance(bare.Replace(strings.ToLower(name)), bare.Replace(candidate)); edits < distance {
			meant, distance = candidate, edits
		}
	}
	return meant, distance
}

// tablesWith finds where a key is at home. A key lands in the wrong table
// easily, since it belongs to whatever header came last.
func (d *decoder) tablesWith(name string) []string {
	var homes []string
	for _, key := range Keys(d.root) {
		switch {
		case key.Name != name:
		case key.Table == "":
			homes = append(homes, "at the top level")
		default:
			homes = append(homes, "under ["+key.Table+"]")
		}
	}
	return slices.Compact(homes[:min(len(homes), 4)])
}
