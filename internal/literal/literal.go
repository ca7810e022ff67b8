// Package literal converts between simple SCIM values and text. Clients quote
// booleans and numbers, and leave strings unquoted, so the attribute's type decides.
package literal

import (
	"encoding/base64"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/scimgate/scimgate/scim"
)

var (
	integer = regexp.MustCompile(`^-?(0|[1-9]\d{0,63})$`)
	decimal = regexp.MustCompile(`^-?(0|[1-9]\d{0,63})(\.\d{1,64})?([eE][+-]?\d{1,3})?$`)

	// strftime writes a zone as +0200. xsd:dateTime allows no zone, which is taken as UTC.
	timeLayouts = []string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05", time.DateOnly}

	descriptions = map[scim.Type]string{
		scim.TypeBoolean:  "true or false",
		scim.TypeInteger:  "a whole number",
		scim.TypeDecimal:  "a number",
		scim.TypeDateTime: "a time such as 2026-01-31T12:00:00Z",
		scim.TypeBinary:   "base64 data",
		scim.TypeComplex:  "an object",
	}
)

// Parse reports false if text is no value of the type.
func Parse(dataType scim.Type, text string) (scim.Value, bool) {
	switch dataType {
	case scim.TypeString, scim.TypeReference:
		return scim.String(text), true
	case scim.TypeBoolean:
		truth := strings.EqualFold(text, "true")
		return scim.Bool(truth), truth || strings.EqualFold(text, "false")
	case scim.TypeInteger:
		return scim.Number(text), integer.MatchString(text)
	case scim.TypeDecimal:
		return scim.Number(text), decimal.MatchString(text)
	case scim.TypeDateTime:
		return parseTime(text)
	case scim.TypeBinary:
		_, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(text, "="))
		return scim.String(text), err == nil
	default:
		return nil, false
	}
}

func parseTime(text string) (scim.Value, bool) {
	// The + of a zone arrives as a space if the client did not escape it in the URL.
	if day, clock, ok := strings.Cut(strings.ToUpper(text), "T"); ok {
		text = day + "T" + strings.Replace(clock, " ", "+", 1)
	}
	for _, layout := range timeLayouts {
		if moment, err := time.Parse(layout, text); err == nil {
			return scim.String(moment.Format(time.RFC3339Nano)), true
		}
	}
	return nil, false
}

// Text returns a string, number or boolean as text, and anything else as "".
func Text(value scim.Value) string {
	switch value := value.(type) {
	case scim.String:
		return string(value)
	case scim.Number:
		return string(value)
	case scim.Bool:
		return strconv.FormatBool(bool(value))
	default:
		return ""
	}
}

// Describe words what a value of the type looks like.
func Describe(dataType scim.Type) string {
	if description, ok := descriptions[dataType]; ok {
		return description
	}
	return "a string"
}
