package conformance

import (
	"fmt"
	"testing"

	"github.com/vmware/govmomi/vim25/methods"
	"github.com/vmware/govmomi/vim25/types"
)

// prodAndItsVMs selects four objects.
func prodAndItsVMs(srv *server) types.PropertyFilterSpec {
	return namesFrom(srv.ref(prod), "ManagedEntity", follow("Folder", "childEntity"))
}

// pendingToken starts a retrieval and leaves it unfinished.
func (c *caller) pendingToken() string {
	c.t.Helper()
	page, err := c.firstPage(1, prodAndItsVMs(c.srv))
	must(c.t, err)
	if page == nil || page.Token == "" {
		c.t.Fatalf("the first page of four is %+v, want a token", page)
	}
	return page.Token
}

// The caller has no more than System.View on the root, which is enough to continue.
func TestPagesAddUpToTheWholeResult(t *testing.T) {
	eachServer(t, site(user(alice, prod, readOnly)), func(t *testing.T, srv *server) {
		c := srv.as(alice)
		whole, err := c.retrieve(prodAndItsVMs(srv))
		must(t, err)
		for size, want := range map[int32][]int{0: {4}, 1: {1, 1, 1, 1}, 2: {2, 2}, 3: {3, 1}, 4: {4}, 5: {4}} {
			var lengths []int
			var joined []types.ObjectContent
			page, err := c.firstPage(size, prodAndItsVMs(srv))
			for ; ; page, err = c.nextPage(page.Token) {
				must(t, err)
				lengths, joined = append(lengths, len(page.Objects)), append(joined, page.Objects...)
				if page.Token == "" || len(lengths) > len(want) {
					break
				}
			}
			equal(t, fmt.Sprint("page lengths for maxObjects ", size), lengths, want)
			equal(t, fmt.Sprint("objects for maxObjects ", size), joined, whole)
		}
	})
}

func TestAnEmptyResultHasNoPage(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		page, err := srv.admin().firstPage(0, namesFrom(srv.ref(prod), "HostSystem", follow("Folder", "childEntity")))
		must(t, err)
		equal(t, "result", page, nil)
	})
}

func TestANegativePageSizeIsRefused(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		faults(t, "maxObjects -1", errorOf(srv.admin().firstPage(-1, prodAndItsVMs(srv))), invalidArgument)
	})
}

func TestATokenServesItsOwnSessionUntilCancelled(t *testing.T) {
	eachServer(t, site(bobOnWeb), func(t *testing.T, srv *server) {
		owner, other := srv.admin(), srv.as(bob)
		token, cancelled := owner.pendingToken(), owner.pendingToken()
		must(t, owner.cancelPages(cancelled))

		faults(t, "continuing after Cancel", errorOf(owner.nextPage(cancelled)), invalidArgument)
		faults(t, "continuing an unknown token", errorOf(owner.nextPage("no-such-token")), invalidArgument)
		faults(t, "cancelling an unknown token", owner.cancelPages("no-such-token"), invalidArgument)
		faults(t, "continuing in another session", errorOf(other.nextPage(token)), invalidArgument)
		faults(t, "cancelling in another session", other.cancelPages(token), invalidArgument)
		faults(t, "continuing without a login", errorOf(srv.stranger().nextPage(token)), notLoggedIn)

		page, err := owner.nextPage(token)
		must(t, err)
		equal(t, "objects on the second page", len(page.Objects), 1)
	})
}

func TestATokenServesOnceAndOnlyOnItsCollector(t *testing.T) {
	eachServer(t, site(), func(t *testing.T, srv *server) {
		c := srv.admin()
		token, private := c.pendingToken(), c.watch().collector
		faults(t, "continuing on another collector", errorOf(methods.ContinueRetrievePropertiesEx(t.Context(), c,
			&types.ContinueRetrievePropertiesEx{This: private, Token: token})), invalidArgument)
		faults(t, "cancelling on another collector", errorOf(methods.CancelRetrievePropertiesEx(t.Context(), c,
			&types.CancelRetrievePropertiesEx{This: private, Token: token})), invalidArgument)
		must(t, errorOf(c.nextPage(token)))
		faults(t, "continuing twice", errorOf(c.nextPage(token)), invalidArgument)

		shared := c.ServiceContent.PropertyCollector
		c.ServiceContent.PropertyCollector = private
		second, err := c.nextPage(c.pendingToken())
		must(t, err)
		c.ServiceContent.PropertyCollector = shared
		faults(t, "a private collector's later token", errorOf(c.nextPage(second.Token)), invalidArgument)
	})
}

func TestAnObjectThatTwoSpecsSelectIsReportedOnce(t *testing.T) {
	eachServer(t, site(bobOnWeb), func(t *testing.T, srv *server) {
		c, vm, folder := srv.as(bob), srv.ref(web), srv.ref(prod)
		specs := []types.PropertyFilterSpec{
			prodAndItsVMs(srv), propertiesOf(vm, "parent", "name"), propertiesOf(folder, "permission"), propertiesOf(folder, "permission"),
		}
		want := []types.ObjectContent{{
			Obj: folder, PropSet: []types.DynamicProperty{{Name: "name", Val: "prod"}},
			MissingSet: []types.MissingProperty{{Path: "permission", Fault: types.LocalizedMethodFault{Fault: new(srv.denied(prod, systemRead))}}},
		}, {
			Obj: vm, PropSet: []types.DynamicProperty{{Name: "name", Val: "web"}, {Name: "parent", Val: folder}},
		}}
		whole, err := c.retrieve(specs...)
		must(t, err)
		equal(t, "RetrieveProperties", whole, want)

		first, err := c.firstPage(1, specs...)
		must(t, err)
		second, err := c.nextPage(first.Token)
		must(t, err)
		equal(t, "two pages", append(first.Objects, second.Objects...), want)
		equal(t, "the last token", second.Token, "")
	})
}
