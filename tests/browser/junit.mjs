// A reporter for Node's test runner that writes JUnit XML, which Node.js 18 does not always bring.
const escaped = (text) =>
  String(text).replace(/[<&"]|[^\t\n -\uffff]/g, (letter) =>
    letter < " " ? "" : `&#${letter.charCodeAt(0)};`,
  );

export default async function* junit(events) {
  yield '<testsuite name="browser">\n';
  for await (const { type, data } of events) {
    if (type !== "test:pass" && type !== "test:fail") continue;
    const failure = type === "test:fail" ? `<failure message="${escaped(data.details.error.message)}"/>` : "";
    yield `<testcase name="${escaped(data.name)}" time="${data.details.duration_ms / 1000}">${failure}${data.skip ? "<skipped/>" : ""}</testcase>\n`;
  }
  yield "</testsuite>\n";
}
