document.getElementById("print").onclick = () => print();

// Only the browser knows its reader's zone.
const address = new URL(location);
if (!address.searchParams.has("zone")) {
  address.searchParams.set("zone", new Intl.DateTimeFormat().resolvedOptions().timeZone ?? "");
  location.replace(address);
}
