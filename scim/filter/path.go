package filter

import "github.com/scimgate/scimgate/scim"

// ParsePath reads the path of a PATCH operation (RFC 7644, section 3.5.2), such as
// `addresses[type eq "work"].locality`. Where is nil if the path has no filter.
// Its error is a [*scim.Error].
func ParsePath(text string, resourceType *scim.ResourceType, limits Limits) (path scim.Path, where Expr, err error) {
	p, err := newParser(text, limits, scim.InvalidPath)
	if err != nil {
		return scim.Path{}, nil, err
	}
	p.own = resourceType
	target, err := p.operand()
	if err == nil && p.next.is("[") {
		where, err = p.elementFilter(target)
	}
	if err == nil && where != nil {
		if name, ok := p.subAttributeName(); ok {
			target, err = p.subOperand(target, name)
		}
	}
	if err == nil && p.next.kind != endOfText {
		err = p.unexpected("the end")
	}
	if err != nil {
		return scim.Path{}, nil, err
	}
	return target.path, where, nil
}
