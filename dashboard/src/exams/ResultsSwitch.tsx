import { Segmented } from "../ui/controls";

const CHOICES = [
  [false, "Main results"],
  [true, "All results"],
] as const;

export function ResultsSwitch({ showsAll, onValue }: { showsAll: boolean; onValue: (all: boolean) => void }) {
  return <Segmented<boolean> label="Results to show" value={showsAll} choices={CHOICES} onValue={onValue} />;
}
