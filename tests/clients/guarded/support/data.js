// What the upstream knows: the root value of api.graphql. It checks nobody's rights.
import { GraphQLError } from "graphql";

function fail({ title }) {
  throw new GraphQLError(`cannot render ${title}`, { extensions: { code: "RENDERING", title } });
}

const titles = { budget: "The budget", plan: "The plan", minutes: "The minutes", charter: "The charter" };
const ids = Object.keys(titles);

export const document = (id) => ({ __typename: "Document", id, title: titles[id] });

export function note(id) {
  const broken = () => fail(document(id));
  return { ...document(id), __typename: "Note", broken, brokenAndRequired: broken };
}

export const ada = { __typename: "Employee", name: "Ada", salary: 100, bonus: 10, grade: "SENIOR", taxIds: ["A-1"] };
const bob = { __typename: "Employee", name: "Bob", salary: 80, bonus: 8, grade: "JUNIOR", taxIds: ["B-2"] };
const checking = { __typename: "Checking", label: "daily", balance: 1, pin: "1111" };
const savings = { __typename: "Savings", label: "rainy day", balance: 2, pin: "2222" };
const offshore = { __typename: "Offshore", label: "island", balance: 3, pin: "3333" };
const memo = { __typename: "Memo", title: "Merger" };
const notes = ids.map(note);

export const root = {
  motd: "Welcome",
  greeting: ({ name = "you" }) => `Hello, ${name}`,
  member: "yes",
  salary: 100,
  budget: 900,
  publicSalary: 50,
  audit: "yes",
  scoped: "yes",
  policed: "yes",
  quote: ({ amount }) => `for ${amount}`,
  failing: () => fail({ title: "this" }),

  employees: [ada, bob],
  board: [ada],
  accounts: [checking, savings, offshore],
  checking,
  offshore,
  memo,
  classified: memo,
  search: [ada, offshore, memo, note("budget"), note("plan")],

  document: ({ id }) => document(id),
  documentsById: ({ ids }) => ids.map(document),
  lookUp: ({ input }) => document(input.id),
  documents: ids.map(document),

  note: ({ id }) => note(id),
  requiredNote: ({ id }) => note(id),
  notes,
  shelves: [notes.slice(0, 2), notes.slice(2, 3)],
  noteConnection: {
    edges: notes.map((node) => ({ cursor: `at ${node.id}`, node })),
    nodes: notes,
    totalCount: notes.length,
    pageInfo: { hasNextPage: false, endCursor: "at charter" },
  },
  node: ({ id }) => note(id),

  acmeLedger: "of acme",
  ledger: ({ tenant }) => `of ${tenant}`,
  orders: ["globex", "acme", null, "europe", "nowhere"].map((tenant, number) => ({ number, tenant })),

  ping: () => ({ employee: ada, notes, query: root }),
  touch: "touched",
  raise: 110,
  edit: ({ id }) => `edited ${id}`,
};
