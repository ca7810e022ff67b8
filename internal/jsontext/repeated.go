package jsontext

import (
	"bytes"
	"encoding/json"
	"fmt"

	"github.com/scimgate/scimgate/internal/charset"
	"github.com/scimgate/scimgate/scim"
)

// CheckUnambiguous refuses text in which an object gives one name two different
// values, of which [Parse] keeps only the last. Parsed is what Parse made of it.
func CheckUnambiguous(text []byte, parsed scim.Value) error {
	if countColons(text) == countMembers(parsed) {
		return nil
	}
	return findRepeated(json.NewDecoder(bytes.NewReader(text)), text)
}

func countColons(text []byte) (count int) {
	inString := false
	for i := 0; i < len(text); i++ {
		switch {
		case text[i] == '\\':
			i++
		case text[i] == '"':
			inString = !inString
		case text[i] == ':' && !inString:
			count++
		}
	}
	return count
}

func countMembers(value scim.Value) (count int) {
	switch value := value.(type) {
	case scim.List:
		for _, element := range value {
			count += countMembers(element)
		}
	case scim.Object:
		for _, member := range value {
			count += 1 + countMembers(member)
		}
	}
	return count
}

// findRepeated reads one value of text, which is valid JSON.
func findRepeated(decoder *json.Decoder, text []byte) error {
	decoder.UseNumber()
	opening, err := decoder.Token()
	if _, isNested := opening.(json.Delim); !isNested {
		return err
	}
	seen := map[json.Token][]byte{}
	for decoder.More() {
		var name json.Token
		if opening == json.Delim('{') {
			name, _ = decoder.Token()
		}
		start := decoder.InputOffset()
		if err := findRepeated(decoder, text); err != nil {
			return err
		}
		value := bytes.TrimLeft(text[start:decoder.InputOffset()], ": \t\r\n")
		if earlier, repeated := seen[name]; name != nil && repeated && !bytes.Equal(earlier, value) {
			return fmt.Errorf("%.60q is given a second, different value at %s", name, charset.Position(text, int(start)))
		}
		seen[name] = value
	}
	_, err = decoder.Token()
	return err
}
