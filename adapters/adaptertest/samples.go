package adaptertest

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/scimgate/scimgate/scim"
)

// formatted has two samples of each attribute that backends know to have a format.
var formatted = map[string][2]string{
	"preferredLanguage":    {"en-GB", "de"},
	"locale":               {"en-GB", "de-DE"},
	"timezone":             {"Europe/London", "Europe/Berlin"},
	"phoneNumbers.value":   {"+44 20 7946 0100", "+44 20 7946 0200"},
	"addresses.country":    {"GB", "DE"},
	"addresses.postalCode": {"N1 9GU", "10115"},
}

// typed has two samples of each type other than text. Binary has none, as
// backends check that a certificate is one.
var typed = map[scim.Type][2]scim.Value{
	scim.TypeBoolean:   {scim.Bool(true), scim.Bool(false)},
	scim.TypeInteger:   {scim.Number("17"), scim.Number("42")},
	scim.TypeDecimal:   {scim.Number("1.5"), scim.Number("2.25")},
	scim.TypeDateTime:  {scim.String("2020-02-03T04:05:06Z"), scim.String("2021-03-04T05:06:07Z")},
	scim.TypeReference: {scim.String("https://example.test/one"), scim.String("https://example.test/two")},
}

// unsampled attributes have checks of their own.
var unsampled = []scim.Path{scim.PathUserName, scim.PathPassword, scim.PathMembers, scim.PathManager}

// sampler makes up the values of one resource.
type sampler struct {
	// word goes into each text, as backends may want any of them unique.
	word string
	// second picks the other set of samples, and leaves out what cannot be changed.
	second bool
}

// samples has a value for each attribute that a new resource can have.
func (s *session) samples(kind scim.Kind, name string) values {
	word := strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' || '0' <= r && r <= '9' {
			return r
		}
		return -1
	}, name)
	return s.sample(kind, sampler{word: word[:min(len(word), 5)] + s.tag})
}

// otherSamples has a different value for each attribute that can be changed.
func (s *session) otherSamples(kind scim.Kind) values {
	return s.sample(kind, sampler{word: "other" + s.tag, second: true})
}

func (s *session) sample(kind scim.Kind, from sampler) values {
	collection, _ := s.collection(kind)
	all := values{}
	for _, path := range collection.Type.Paths() {
		value := from.value(path, collection.Type.Attribute(path))
		alone := scim.Object{}
		alone.Set(path, value)
		dropped := collection.Dropped != nil && len(collection.Dropped(alone)) > 0
		if value != nil && !dropped && !slices.Contains(unsampled, path) {
			all[path] = value
		}
	}
	return all
}

// value is nil if there is no sample that the attribute would take and give back.
func (from sampler) value(path scim.Path, attribute *scim.Attribute) scim.Value {
	writable := attribute.Mutability == scim.ReadWrite || attribute.Mutability == scim.Immutable && !from.second
	if !writable || attribute.Returned == scim.ReturnedNever {
		return nil
	}
	one := from.simple(path, attribute)
	if attribute.Type == scim.TypeComplex {
		one = from.complex(path, attribute)
	}
	if attribute.MultiValued && one != nil {
		return scim.List{one}
	}
	return one
}

func (from sampler) complex(path scim.Path, attribute *scim.Attribute) scim.Value {
	object := scim.Object{}
	for _, sub := range attribute.SubAttributes {
		if !attribute.MultiValued || sub.Name != "type" && sub.Name != "primary" {
			object.Set(scim.Path{Name: sub.Name}, from.value(path.Child(sub.Name), sub))
		}
	}
	if len(object) == 0 {
		return nil
	}
	if label := attribute.Sub("type"); attribute.MultiValued && label != nil && len(label.CanonicalValues) > 0 {
		object["type"] = scim.String(label.CanonicalValues[0])
	}
	return object
}

func (from sampler) simple(path scim.Path, attribute *scim.Attribute) scim.Value {
	which := 0
	if from.second {
		which = 1
	}
	if attribute.Type != scim.TypeString {
		return typed[attribute.Type][which]
	}
	// The first letters tell attributes apart, and leave room in a field of 16.
	name := path.Name
	if path.Sub != "" {
		name = path.Sub
	}
	text := strings.ToUpper(name[:1]) + name[max(len(name)-3, 1):] + from.word
	switch pair, hasFormat := formatted[path.String()]; {
	case attribute.OnlyCanonical:
		text = attribute.CanonicalValues[which%len(attribute.CanonicalValues)]
	case hasFormat:
		text = pair[which]
	case path == pathEmails.Child("value"):
		text = from.word + "@example.test"
	}
	if !accepts(attribute, text) {
		return nil
	}
	return scim.String(text)
}

// accepts reports whether the gateway would let the text through to the adapter.
func accepts(attribute *scim.Attribute, text string) bool {
	return (attribute.MaxLength == 0 || utf8.RuneCountInString(text) <= attribute.MaxLength) &&
		(attribute.Pattern == nil || attribute.Pattern.MatchString(text)) &&
		(!attribute.OnlyCanonical || slices.Contains(attribute.CanonicalValues, text))
}
