package preset

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"

	"github.com/scimgate/scimgate/adapters/ldap/internal/view"
	"github.com/scimgate/scimgate/scim"
)

const (
	maxCommonName       = 64
	maxUserAccountName  = 20
	maxGroupAccountName = 256

	notInAccountName   = `"/\[]:|<>+=;?,*@`
	accountNamePattern = `^[^"/\\\[\]:|<>+=;?,*@\x00-\x1f]*[^"/\\\[\]:|<>+=;?,*@\x00-\x1f. ]$`
)

// Derived is a name that the gateway makes up for a new entry, unless the mapping gives one.
type Derived struct {
	Attribute string
	// Taken lists the texts by which a refusal says that this name is in use. With none, any refusal may.
	Taken []string
	// Follows says that a name that was made up is made up again when its source changes.
	Follows bool
	name    func(attributes scim.Object, attempt int) string
}

// Candidates returns the names to try, best first.
func (d Derived) Candidates(attributes scim.Object) []string {
	names := make([]string, 5)
	for attempt := range names {
		names[attempt] = d.name(attributes, attempt)
	}
	return names
}

// Samba also refuses, with 0000202F, an account name that is part of another's userPrincipalName.
var accountNameTaken = []string{"00000524", "00000526", "00000563", "0000202F", view.AccountName}

var commonName = Derived{Attribute: "cn", name: func(attributes scim.Object, attempt int) string {
	name, _ := attributes["name"].(scim.Object)
	userName := attributes.Text("userName")
	whole := cmp.Or(plain(attributes.Text("displayName")), plain(name.Text("givenName")+" "+name.Text("familyName")), plain(userName), "user")
	switch local := plain(Cut(localPart(userName), maxUserAccountName)); attempt {
	case 0:
		return withEnding(whole, "", maxCommonName)
	case 1:
		return withEnding(whole, " ("+local+")", maxCommonName)
	default:
		return withEnding(whole, " ("+local+tag(userName, attempt)+")", maxCommonName)
	}
}}

var userAccountName = Derived{Attribute: view.AccountName, Taken: accountNameTaken, Follows: true, name: func(attributes scim.Object, attempt int) string {
	userName := attributes.Text("userName")
	return accountName(localPart(userName), tag(userName, attempt), maxUserAccountName)
}}

var groupAccountName = Derived{Attribute: view.AccountName, Taken: accountNameTaken, Follows: true, name: func(attributes scim.Object, attempt int) string {
	name := attributes.Text("displayName")
	return accountName(name, tag(name, attempt), maxGroupAccountName)
}}

func accountName(name, ending string, limit int) string {
	name = strings.Map(func(c rune) rune {
		if strings.ContainsRune(notInAccountName, c) {
			return '_'
		}
		return c
	}, plain(name))
	// A final "$" is for computers.
	return cmp.Or(strings.TrimRight(withEnding(name, ending, limit), ".$ "), "_")
}

// tag tells namesakes apart at the first try, where counting up would need one try for each.
func tag(name string, attempt int) string {
	if attempt == 0 {
		return ""
	}
	sum := sha256.Sum256([]byte(strconv.Itoa(attempt) + name))
	return "-" + hex.EncodeToString(sum[:2])
}

func localPart(userName string) string {
	local, _, _ := strings.Cut(userName, "@")
	return local
}

func plain(text string) string {
	return strings.Join(strings.FieldsFunc(text, func(c rune) bool { return unicode.IsSpace(c) || unicode.IsControl(c) }), " ")
}

func withEnding(text, ending string, limit int) string {
	return Cut(text, limit-len(utf16.Encode([]rune(ending)))) + ending
}

// Cut shortens text to a length in UTF-16 units, which is how AD counts.
func Cut(text string, limit int) string {
	for i, c := range text {
		if limit -= utf16.RuneLen(c); limit < 0 {
			return strings.TrimRight(text[:i], " ")
		}
	}
	return text
}
