package restapi

import (
	"net/http"
	"slices"
	"strconv"
)

func (a *API) listMembers(request *http.Request) answer {
	at := a.teams.find(request.PathValue("id"))
	if at < 0 {
		return notFound
	}
	members := a.members[idOf(a.teams.rows[at])]
	return page(request, slices.DeleteFunc(slices.Clone(a.staff.rows), func(person row) bool { return !slices.Contains(members, idOf(person)) }))
}

func (a *API) listTeamsOf(request *http.Request) answer {
	at := a.staff.find(request.PathValue("id"))
	if at < 0 {
		return notFound
	}
	person := idOf(a.staff.rows[at])
	return page(request, slices.DeleteFunc(slices.Clone(a.teams.rows), func(team row) bool { return !slices.Contains(a.members[idOf(team)], person) }))
}

func (a *API) addMember(request *http.Request) answer {
	return a.editMembers(request, func(others []int, person int) []int { return append(others, person) })
}

func (a *API) removeMember(request *http.Request) answer {
	return a.editMembers(request, func(others []int, _ int) []int { return others })
}

func (a *API) editMembers(request *http.Request, edit func(others []int, person int) []int) answer {
	teamAt, personAt := a.teams.find(request.PathValue("id")), a.staff.find(request.PathValue("member"))
	if teamAt < 0 || personAt < 0 {
		return notFound
	}
	team, person := idOf(a.teams.rows[teamAt]), idOf(a.staff.rows[personAt])
	a.members[team] = edit(slices.DeleteFunc(a.members[team], func(id int) bool { return id == person }), person)
	return answer{status: http.StatusNoContent}
}

// deletePerson can leave the memberships: ids are never reused, and only present staff are listed.
func (a *API) deletePerson(request *http.Request) answer {
	for _, person := range a.staff.rows {
		if boss, ok := person["reports_to"].(float64); ok && strconv.Itoa(int(boss)) == request.PathValue("id") {
			delete(person, "reports_to")
		}
	}
	return a.staff.delete(request)
}
