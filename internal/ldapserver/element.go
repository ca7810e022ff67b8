package ldapserver

import ber "github.com/go-asn1-ber/asn1-ber"

// element reads a BER packet. Asking for a part that is not there sets malformed and
// yields an empty element, so that decoding checks once, at its end.
type element struct {
	*ber.Packet
	malformed *bool
}

func (e element) at(i int) element {
	if i >= len(e.Children) {
		return e.reject()
	}
	return element{e.Children[i], e.malformed}
}

func (e element) all() []element {
	children := make([]element, len(e.Children))
	for i := range children {
		children[i] = e.at(i)
	}
	return children
}

// tagged returns the text of the optional part with that context tag.
func (e element) tagged(tag ber.Tag) string {
	for _, child := range e.all() {
		if child.ClassType == ber.ClassContext && child.Tag == tag {
			return child.text()
		}
	}
	return ""
}

func (e element) text() string { return e.Data.String() }

func (e element) texts() []string {
	texts := make([]string, len(e.Children))
	for i := range texts {
		texts[i] = e.at(i).text()
	}
	return texts
}

func (e element) number() int {
	n, err := ber.ParseInt64(e.Data.Bytes())
	if err != nil || n < 0 {
		e.reject()
		return 0
	}
	return int(n)
}

func (e element) flag() bool { return e.Data.Len() > 0 && e.Data.Bytes()[0] != 0 }

// parse decodes BER that the request carries as a string.
func (e element) parse(encoded string) element {
	packet, err := ber.DecodePacketErr([]byte(encoded))
	if err != nil {
		return e.reject()
	}
	return element{packet, e.malformed}
}

func (e element) reject() element {
	*e.malformed = true
	return element{ber.NewSequence(""), e.malformed}
}
