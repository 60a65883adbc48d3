import { useState } from "preact/hooks";
import { useQuery } from "../api/hooks";
import { TextInput } from "../ui/controls";
import { formatDate, words } from "../ui/format";
import { Badge, Card, Notice, Table } from "../ui/layout";
import { usePages } from "../ui/pages";

const describe = (params: object) =>
  Object.entries(params)
    .filter(([, value]) => value !== null)
    .map(([key, value]) => `${key} ${typeof value === "string" ? value : JSON.stringify(value)}`)
    .join(", ");

export function Audit() {
  const [who, setWho] = useState("");
  const { cursor, pager } = usePages<number>(who);
  const { data, error } = useQuery("audit.list", {
    who: who.trim() || null,
    cursor,
    limit: 50,
  });
  return (
    <Card
      title="Audit trail"
      actions={
        <TextInput
          type="search"
          aria-label="Only this token's name"
          placeholder="Who"
          value={who}
          onValue={setWho}
        />
      }
    >
      <Notice level="bad">{error}</Notice>
      <Table label="Audit trail" columns={["When", "Who", "What", "Details", "Outcome"]}>
        {data?.entries.map((entry) => (
          <tr key={entry.id}>
            <td class="short">{formatDate(entry.t)}</td>
            <td>{entry.who}</td>
            <td>{words(entry.action.replace(".", ": "))}</td>
            <td class="text muted">{describe(entry.params)}</td>
            <td>
              {entry.outcome === "ok" ? (
                <Badge level="good" icon="check">
                  Done
                </Badge>
              ) : (
                <Badge level="warn" icon="close">
                  {words(entry.outcome)}
                </Badge>
              )}
            </td>
          </tr>
        ))}
      </Table>
      {data?.entries.length === 0 && <p class="muted">No entries.</p>}
      {pager(data?.next)}
    </Card>
  );
}
