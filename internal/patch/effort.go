package patch

import (
	"github.com/scimgate/scimgate/scim"
	"github.com/scimgate/scimgate/scim/filter"
)

// maxComparisons bounds the work of one request, which grows with the product of
// its values and the stored ones, and which no deadline can interrupt.
const maxComparisons = 2_000_000

// effort counts the comparisons of a request so far.
type effort int

// spend is called before op is applied to a list of that many elements.
func (e *effort) spend(op operation, elements int) error {
	perElement := 1
	switch sent := len(scim.Elements(op.value)); {
	case op.where != nil:
		perElement = max(len(filter.Paths(op.where)), 1)
	case op.verb != replace:
		// Each value is looked for among the stored ones, and those sent before it.
		perElement, elements = max(sent, 1), elements+sent/2
	}
	if *e += effort(perElement * elements); *e > maxComparisons {
		return scim.Errorf(scim.TooMany, "The request needs more than the limit of %d comparisons of values. Split it, or replace %s whole.", maxComparisons, op.path.Parent())
	}
	return nil
}
