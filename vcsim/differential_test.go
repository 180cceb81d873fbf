package vcsim_test

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/vmware/govmomi"
	"github.com/vmware/govmomi/simulator"
	"github.com/vmware/govmomi/vim25/mo"
	"github.com/vmware/govmomi/vim25/types"

	"github.com/vauthz/vauthz/vcsim"
)

var differentialSeed = flag.Uint64("differential-seed", 1, "picks the calls that go to both simulators")

// knownDifferences are all the ways in which an administrator's answers differ from plain
// vcsim's. Each matches the places in a transcript. docs/vcsim.md has the same list.
var knownDifferences = map[string]string{
	"roles and permissions are real":                        `\.(permission|effectiveRole)\b`,
	"a task has its entity's name, and not its id":          `\.entityName$`,
	"a task on files has no entity, and not a manager":      `file\) \.entity$|^tasks .*\.entity$`,
	"the root folder's own events are not all events":       `events of Folder:Datacenters, self`,
	"each pool's summary has its own name":                  `ResourcePool:.* \.summary\.name$`,
	"a switch has defaults, which its port groups inherit":  `DistributedVirtual.* \.config\.(defaultPortConfig|productInfo|uplinkPortPolicy|host)\b`,
	"a VM's summary has its annotation":                     `\.summary\.config\.annotation$`,
	"a port group lists its VMs":                            `DistributedVirtualPortgroup:.* \.vm$`,
	"an event has the spec as it was sent":                  `^events.*\.configSpec\.deviceChange`,
	"a datacenter lists each of its networks once":          `Datacenter:.* \.network$`,
	"logins take event keys, which are therefore not equal": `\.(chainId|eventKey)$|^events.*\]\.key$`,
}

func TestAnswersAreThoseOfPlainVcsim(t *testing.T) { // not parallel: plain vcsim writes to its package's templates
	plain, enforced := startTwin(t, false), startTwin(t, true)
	for _, w := range []*twin{plain, enforced} {
		w.play(rand.New(rand.NewPCG(*differentialSeed, 0)))
		for name, ref := range w.objects() {
			w.readWhole(name, ref)
			w.readPaths(name, ref, plain.paths[name])
		}
		w.readHistory()
	}

	known := regexp.MustCompile(strings.Join(slices.Collect(maps.Values(knownDifferences)), "|"))
	places := slices.Concat(slices.Collect(maps.Keys(plain.said)), slices.Collect(maps.Keys(enforced.said)))
	slices.Sort(places)
	for _, place := range slices.Compact(places) {
		if want, got := plain.said[place], enforced.said[place]; got != want && !known.MatchString(place) {
			t.Errorf("%s: got %q, plain vcsim %q", place, got, want)
		}
	}
	if len(plain.said) < 10_000 {
		t.Errorf("only %d values were compared", len(plain.said))
	}
}

// A twin is one of two equal simulators, with a transcript of its answers.
type twin struct {
	*govmomi.Client
	t     *testing.T
	model *simulator.Model
	said  map[string]string   // each plain value, by its place
	paths map[string][]string // the property paths of each object
}

func startTwin(t *testing.T, enforce bool) *twin {
	model := simulator.VPX()
	model.ClusterHost = 1 // the simulator picks among several at random
	ok(t, model.Create())
	t.Cleanup(model.Remove)
	if enforce {
		vcsim.Enforce(t, model, "administrator")
	}
	server := model.Service.NewServer()
	t.Cleanup(server.Close)
	client, err := govmomi.NewClient(t.Context(), server.URL, true)
	ok(t, err)
	return &twin{Client: client, t: t, model: model, said: map[string]string{}, paths: map[string][]string{}}
}

// label names an object in the same way on both twins.
func (w *twin) label(ref types.ManagedObjectReference) string {
	switch o := w.model.Map().Get(ref).(type) {
	case *mo.Network:
		return ref.Type + ":" + o.Name
	case *simulator.DistributedVirtualPortgroup:
		return ref.Type + ":" + o.Name
	case *simulator.ResourcePool:
		return ref.Type + ":" + o.Name + "@" + w.label(o.Owner)
	case mo.Entity:
		return ref.Type + ":" + o.Entity().Name
	}
	return ref.Type
}

// objects returns the entities, and the managers that are the simulator's.
func (w *twin) objects() map[string]types.ManagedObjectReference {
	content, all := w.ServiceContent, map[string]types.ManagedObjectReference{}
	refs := []types.ManagedObjectReference{*content.CustomFieldsManager, *content.Setting, *content.TaskManager, *content.ExtensionManager}
	for _, e := range w.model.Map().All("") {
		refs = append(refs, e.Reference())
	}
	for _, ref := range refs {
		all[w.label(ref)] = ref
	}
	return all
}

// accidents are what differs between any two simulators, and the names of their users.
var accidents = regexp.MustCompile(`(?i)[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}|([0-9a-f]{2}[: -]){5,}[0-9a-f]{2}|\S*govcsim-\S*|` +
	`\d{12,}|127.0.0.1:\d+|\d{4}-\d\d-\d\dT\S+|\b(task|vm|snapshot|dvportgroup|resgroup|group|folder)-\d+|^(user|vcsim|VSPHERE.LOCAL\\Administrator)$`)

// note puts each plain value of an answer in the transcript.
func (w *twin) note(place string, answer any) { w.noteValue(place, reflect.ValueOf(answer)) }

func (w *twin) noteValue(place string, v reflect.Value) {
	if v = concrete(v); !v.IsValid() {
		return
	}
	switch value := v.Interface().(type) {
	case time.Time:
		w.said[place] = "a time"
	case types.ManagedObjectReference:
		w.said[place] = w.label(value)
	case types.ArrayOfManagedObjectReference:
		var labels []string
		for _, ref := range value.ManagedObjectReference {
			labels = append(labels, w.label(ref))
		}
		w.said[place] = strings.Join(labels, " ")
	default:
		switch v.Kind() {
		case reflect.Struct:
			for name, member := range membersOf(v) {
				w.noteValue(place+"."+name, member)
			}
		case reflect.Slice:
			for i := range v.Len() {
				w.noteValue(fmt.Sprintf("%s[%d]", place, i), v.Index(i))
			}
		default:
			w.said[place] = accidents.ReplaceAllString(fmt.Sprint(value), "*")
		}
	}
}

func concrete(v reflect.Value) reflect.Value {
	for v.Kind() == reflect.Pointer || v.Kind() == reflect.Interface {
		v = v.Elem()
	}
	return v
}

// membersOf returns the members of a data object by their names on the wire.
func membersOf(v reflect.Value) map[string]reflect.Value {
	members := map[string]reflect.Value{}
	for _, field := range reflect.VisibleFields(v.Type()) {
		if name, _, _ := strings.Cut(field.Tag.Get("xml"), ","); name != "" && !field.Anonymous {
			members[name] = v.FieldByIndex(field.Index)
		}
	}
	return members
}

func (w *twin) retrieve(ref types.ManagedObjectReference, spec types.PropertySpec) []types.DynamicProperty {
	spec.Type = ref.Type
	reply, err := w.PropertyCollector().RetrieveProperties(w.t.Context(), types.RetrieveProperties{SpecSet: []types.PropertyFilterSpec{{
		ObjectSet: []types.ObjectSpec{{Obj: ref}}, PropSet: []types.PropertySpec{spec},
	}}})
	ok(w.t, err)
	return reply.Returnval[0].PropSet
}

// readWhole also notes the paths that lead to the object's plain values, other than through arrays.
func (w *twin) readWhole(name string, ref types.ManagedObjectReference) {
	for _, p := range w.retrieve(ref, types.PropertySpec{All: new(true)}) {
		w.note("whole "+name+" ."+p.Name, p.Val)
		w.paths[name] = appendPaths(w.paths[name], p.Name, reflect.ValueOf(p.Val))
	}
}

func appendPaths(paths []string, path string, v reflect.Value) []string {
	switch v = concrete(v); {
	case !v.IsValid() || v.Kind() == reflect.Slice || strings.HasPrefix(v.Type().Name(), "ArrayOf"):
		return paths
	case v.Kind() != reflect.Struct || v.Type() == reflect.TypeFor[time.Time]() || v.Type() == reflect.TypeFor[types.ManagedObjectReference]():
		return append(paths, path)
	}
	for name, member := range membersOf(v) {
		paths = appendPaths(paths, path+"."+name, member)
	}
	return paths
}

func (w *twin) readPaths(name string, ref types.ManagedObjectReference, paths []string) {
	for _, p := range w.retrieve(ref, types.PropertySpec{PathSet: paths}) {
		w.note("by path "+name+" ."+p.Name, p.Val)
	}
}
