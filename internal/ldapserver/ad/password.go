package ad

import (
	"encoding/binary"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/ldapserver/dit"
)

// The default domain policy.
const (
	minPasswordLength = 7
	maxPasswordLength = 256
	minCharacterKinds = 3
)

func setsPassword(changes []ldap.Change) bool { return lastChange(changes, "unicodePwd") >= 0 }

func lastChange(changes []ldap.Change, attribute string) int {
	for i, change := range slices.Backward(changes) {
		if strings.EqualFold(change.Modification.Type, attribute) {
			return i
		}
	}
	return -1
}

// settlePassword holds a draft to the password policy and keeps its pwdLastSet.
func settlePassword(draft *dit.Entry, changes []ldap.Change) error {
	password := passwordOf(draft)
	if setsPassword(changes) {
		if password == "" {
			return errBadPassword
		}
		if !isStrong(password, draft.First("sAMAccountName")) {
			return ErrWeakPassword
		}
	}
	if lastChange(changes, "unicodePwd") > lastChange(changes, "pwdLastSet") || number(draft, "pwdLastSet") == -1 {
		draft.Set("pwdLastSet", fileTime(time.Now()))
	}
	if draft.Has("objectClass", "user") && password == "" && number(draft, "userAccountControl")&(flagDisabled|flagNoPassword) == 0 {
		return ErrWeakPassword
	}
	return nil
}

// passwordOf decodes unicodePwd, which is UTF-16LE in double quotes. It returns "" for any other value.
func passwordOf(e *dit.Entry) string {
	encoded := []byte(e.First("unicodePwd"))
	units := make([]uint16, len(encoded)/2)
	if n, err := binary.Decode(encoded, binary.LittleEndian, units); err != nil || n != len(encoded) {
		return ""
	}
	password, opened := strings.CutPrefix(string(utf16.Decode(units)), `"`)
	password, closed := strings.CutSuffix(password, `"`)
	if !opened || !closed {
		return ""
	}
	return password
}

func isStrong(password, accountName string) bool {
	isSymbol := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }
	kinds := 0
	for _, is := range []func(rune) bool{unicode.IsUpper, unicode.IsLower, unicode.IsDigit, isSymbol} {
		if strings.ContainsFunc(password, is) {
			kinds++
		}
	}
	length := utf8.RuneCountInString(password)
	holdsName := len(accountName) > 2 && strings.Contains(strings.ToLower(password), strings.ToLower(accountName))
	return kinds >= minCharacterKinds && length >= minPasswordLength && length <= maxPasswordLength && !holdsName
}

// fileTime counts tenths of a microsecond from 1601.
func fileTime(at time.Time) string {
	const unixEpoch = 116444736000000000
	return strconv.FormatInt(at.UnixMicro()*10+unixEpoch, 10)
}
