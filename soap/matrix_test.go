package soap

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/internal/protocol/wire"
)

// A rank orders the visitors by what they hold.
type rank int

const (
	stranger rank = iota // System.Anonymous
	outsider             // System.View on the root folder, and nothing on what is hidden
	readOnly             // System.Read everywhere
	nobody
)

var visitors = []string{stranger: "stranger", outsider: "outsider", readOnly: "reader"}

// admitted has the lowest rank that the API reference lets call each method, aimed as
// matrixSite.request aims it. A method that is not here needs more than System.Read.
var admitted = map[rank]string{
	stranger: "RetrieveServiceContent RetrieveProperties RetrievePropertiesEx Login CloneSession ChangePassword",
	outsider: `CurrentTime Logout AcquireCloneTicket RetrieveUserGroups RetrieveAllPermissions RetrieveRolePermissions
		FindByInventoryPath FindChild CreateContainerView QueryEvents CreateCollectorForEvents
		ContinueRetrievePropertiesEx CancelRetrievePropertiesEx CreatePropertyCollector DestroyPropertyCollector
		CreateFilter WaitForUpdates WaitForUpdatesEx CheckForUpdates CancelWaitForUpdates`,
	readOnly: `RetrieveEntityPermissions HasPrivilegeOnEntity HasPrivilegeOnEntities HasUserPrivilegeOnEntities
		FetchUserPrivilegeOnEntities QueryTpmAttestationReport FetchDVPorts CreateListView QueryOptions`,
}

// ownFault has the faults that those requests get once they are admitted.
var ownFault = map[string]string{
	"Login": "InvalidLogin", "CloneSession": "InvalidLogin", "ChangePassword": "InvalidLogin",
	"ContinueRetrievePropertiesEx": "InvalidArgument", "CancelRetrievePropertiesEx": "InvalidArgument",
	"DestroyPropertyCollector": "NotSupported", "QueryOptions": "InvalidName",
}

// readable is admitted for the managers' properties. Any other needs System.Read.
var readable = map[rank]string{
	stranger: "content currentSession defaultLocale messageLocaleList supportedLocaleList",
	outsider: `capability serverClock message description privilegeList roleList domainList viewList filter
		recentTask maxCollector latestEvent`,
	nobody: "sessionList",
}

func rankOf(table map[rank]string, name string, otherwise rank) rank {
	for r, names := range table {
		if slices.Contains(strings.Fields(names), name) {
			return r
		}
	}
	return otherwise
}

func (r rank) denial() string {
	if r == stranger {
		return "NotAuthenticated"
	}
	return "NoPermission"
}

func TestEveryOperationAgainstLesserUsers(t *testing.T) { onBothServers(t, tryEveryOperation) }

func tryEveryOperation(t *testing.T, s *matrixSite) {
	for i, name := range visitors {
		t.Run(name, func(t *testing.T) {
			who := rank(i)
			for _, method := range slices.Sorted(maps.Keys(standaloneOperations())) {
				o := operations[method]
				if o.receiver == anyReceiver { // Fetch goes with the properties
					continue
				}
				for _, this := range s.receivers(o.receiver) {
					want, needed := who.denial(), rankOf(admitted, method, nobody)
					switch {
					case slices.Contains(s.private, this) && who >= min(needed, outsider):
						want = "ManagedObjectNotFound"
					case method == "RetrieveUserGroups" && who == readOnly: // it takes ModifyPermissions on some entity
					case who >= needed:
						want = ownFault[method]
					}
					if reply := s.try(t, s.login(name, "pw"), s.request(o, this)); reply.fault != want {
						t.Errorf("%s on %s: got fault %q, want %q", method, this.Type, reply.fault, want)
					}
				}
			}
			for _, ref := range s.private {
				if reply := s.send(s.victim, &types.RetrieveProperties{This: serviceContent.PropertyCollector, SpecSet: []types.PropertyFilterSpec{
					specFor(ref, wire.ClassOf(ref.Type).Properties[0].Name),
				}}); reply.fault != "" {
					t.Errorf("the victim has lost its %s: %s", ref.Type, reply.fault)
				}
			}
		})
	}
}

func TestEveryPropertyAgainstLesserUsers(t *testing.T) { onBothServers(t, tryEveryProperty) }

func tryEveryProperty(t *testing.T, s *matrixSite) {
	for i, name := range visitors {
		t.Run(name, func(t *testing.T) {
			from := s.login(name, "pw")
			for class, properties := range propertyTable {
				for _, this := range s.receivers(class) {
					for property := range properties {
						s.tryProperty(t, from, rank(i), this, property)
					}
				}
			}
		})
	}
}

func (s *matrixSite) tryProperty(t *testing.T, from visitor, who rank, this wire.Ref, property string) {
	needed, want := readOnly, ""
	if managers[this] {
		needed = rankOf(readable, property, readOnly)
	}
	if slices.Contains(s.private, this) {
		want = "ManagedObjectNotFound"
	} else if who < needed {
		want = who.denial()
	}
	if reply := s.try(t, from, &wire.Fetch{This: this, Prop: property}); reply.fault != want {
		t.Errorf("Fetch of %s.%s: got fault %q, want %q", this.Type, property, reply.fault, want)
	}
	spec := specFor(this, property)
	replies := []matrixReply{s.try(t, from, &types.RetrieveProperties{This: serviceContent.PropertyCollector, SpecSet: []types.PropertyFilterSpec{spec}})}
	if who > stranger && want != "ManagedObjectNotFound" {
		watcher := s.login(from.name, "pw")
		s.try(t, watcher, &types.CreateFilter{This: serviceContent.PropertyCollector, Spec: spec})
		replies = append(replies, s.try(t, watcher, &types.CheckForUpdates{This: serviceContent.PropertyCollector}))
	}
	for _, reply := range replies {
		refused := reply.fault != "" || strings.Contains(reply.text, "<missingSet>")
		if refused != (want != "") || refused && (!strings.Contains(reply.text, `"`+want+`"`) || strings.Contains(reply.text, "<val ")) {
			t.Errorf("%s.%s: got %s, want fault %q", this.Type, property, reply.text, want)
		}
	}
}

// What a user may read must not lead to what is hidden: the root's children, its own views, its own events.
func TestReadableObjectsShowLesserUsersNoSecret(t *testing.T) { onBothServers(t, tryReadableObjects) }

func tryReadableObjects(t *testing.T, s *matrixSite) {
	for _, name := range visitors[outsider:] {
		from, refs := s.login(name, "pw"), []wire.Ref{serviceContent.RootFolder}
		for method, this := range map[string]*wire.Ref{
			"CreateContainerView": serviceContent.ViewManager, "CreateCollectorForEvents": serviceContent.EventManager,
		} {
			made := returnedRef.FindStringSubmatch(s.try(t, from, s.request(operations[method], *this)).text)
			refs = append(refs, wire.Ref{Type: made[1], Value: made[2]})
		}
		for _, ref := range refs {
			spec := types.PropertyFilterSpec{
				PropSet:   []types.PropertySpec{{Type: ref.Type, All: new(true)}, {Type: "ManagedEntity", All: new(true)}},
				ObjectSet: []types.ObjectSpec{{Obj: ref}},
			}
			for class, path := range map[string]string{"Folder": "childEntity", "ContainerView": "view"} {
				spec.ObjectSet[0].SelectSet = append(spec.ObjectSet[0].SelectSet, &types.TraversalSpec{Type: class, Path: path})
			}
			reply := s.try(t, from, &types.RetrieveProperties{This: serviceContent.PropertyCollector, SpecSet: []types.PropertyFilterSpec{spec}})
			if reply.fault != "" || ref.Type != "EventHistoryCollector" && !strings.Contains(reply.text, ">elsewhere<") {
				t.Errorf("%s does not find its datacenter through a %s: %s", name, ref.Type, reply.text)
			}
			for _, hidden := range s.hidden {
				if name == "outsider" && strings.Contains(reply.text, ">"+hidden.Value+"<") {
					t.Errorf("%s leaks through a %s", hidden, ref.Type)
				}
			}
		}
	}
}

func TestEveryRowNamesItsRequestAndResponse(t *testing.T) {
	for name, o := range operations {
		if o.request.Name() != name || o.response.Name() != name+"Response" {
			t.Errorf("the row of %s has the types %s and %s", name, o.request.Name(), o.response.Name())
		}
	}
}
