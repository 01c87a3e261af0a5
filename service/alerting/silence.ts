/** Keeps the selected tests quiet until it ends. With neither names nor tags it selects every test. */
export interface Silence {
  id: string;
  /** Names, where `*` stands for any text. */
  tests: string[];
  tags: string[];
  reason: string;
  createdBy: string;
  createdAt: number;
  endsAt: number;
  /** The same in shared time, so that a clock that is set back does not prolong it. */
  lastsUntil: number;
}
