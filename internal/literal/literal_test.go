package literal_test

import (
	"testing"

	"github.com/scimgate/scimgate/internal/literal"
	"github.com/scimgate/scimgate/scim"
)

func TestTimesAsClientsWriteThem(t *testing.T) {
	for text, want := range map[string]scim.Value{
		"2026-01-31T12:00:00.1234567Z": scim.String("2026-01-31T12:00:00.1234567Z"),
		"2026-01-31t12:00:00z":         scim.String("2026-01-31T12:00:00Z"),
		"2026-01-31T12:00:00":          scim.String("2026-01-31T12:00:00Z"),
		"2026-01-31":                   scim.String("2026-01-31T00:00:00Z"),
		"2026-01-31T12:00:00 02:00":    scim.String("2026-01-31T12:00:00+02:00"),
		"2026-01-31T12:00:00.500+0200": scim.String("2026-01-31T12:00:00.5+02:00"),
		"01/02/2026":                   nil,
		"2026-02-30T12:00:00Z":         nil,
	} {
		if got, ok := literal.Parse(scim.TypeDateTime, text); got != want || ok != (want != nil) {
			t.Errorf("%s: got %v, %v; want %v", text, got, ok, want)
		}
	}
}
