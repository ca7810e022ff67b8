package gateway

import (
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"github.com/cespare/xxhash/v2"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
)

// entityTag returns W/"revision-content".
//
// If-Match looks at the revision alone, so a tag from any answer guards a write.
// If-None-Match looks at both, because a body can change while its revision does
// not: joining a group writes to the group, not to the user.
func entityTag(revision string, body scim.Object) string {
	return `W/"` + revisionPart(revision) + "-" + strconv.FormatUint(digest(body), 36) + `"`
}

func revisionPart(revision string) string {
	return strconv.FormatUint(xxhash.Sum64String(revision), 36)
}

// digest does not depend on the order of members or elements, which backends do
// not keep, nor on URLs, which differ with the way to the gateway.
func digest(value scim.Value) (sum uint64) {
	switch value := value.(type) {
	case scim.String:
		return xxhash.Sum64String(string(value))
	case scim.Number:
		return xxhash.Sum64String(string(value))
	case scim.Bool:
		return xxhash.Sum64String(strconv.FormatBool(bool(value)))
	case scim.List:
		for _, element := range value {
			sum += mix(digest(element), 0)
		}
	case scim.Object:
		for name, member := range value {
			if name != "$ref" && name != "location" {
				sum += mix(digest(member), xxhash.Sum64String(name))
			}
		}
	}
	return sum
}

// mix makes a sum of digests depend on which value goes with which name.
func mix(value, name uint64) uint64 {
	const oddConstant = 0x9e3779b97f4a7c15
	high, low := bits.Mul64(value^name, oddConstant)
	return high ^ low
}

// opaqueTags lists the tags of a header without W/ and quotes, which clients drop or keep as they please.
func opaqueTags(header string) []string {
	var tags []string
	for tag := range strings.SplitSeq(header, ",") {
		if tag = strings.TrimSpace(tag); tag != "" {
			tags = append(tags, strings.Trim(strings.TrimPrefix(tag, "W/"), `"`))
		}
	}
	return tags
}

func hasTag(header, etag string) bool {
	for _, tag := range opaqueTags(header) {
		if tag == "*" || tag == opaqueTags(etag)[0] {
			return true
		}
	}
	return false
}

// target names the request's resource, at the revisions that If-Match allows.
func (r *request) target() adapters.Target {
	target := adapters.Target{Kind: r.endpoint.kind, ID: r.id}
	tags := opaqueTags(r.ifMatch)
	if len(tags) > 0 && !slices.Contains(tags, "*") {
		target.Expects = func(revision string) bool {
			return slices.ContainsFunc(tags, func(tag string) bool { return strings.HasPrefix(tag, revisionPart(revision)+"-") })
		}
	}
	return target
}
