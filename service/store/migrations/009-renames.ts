export default `SELECT;`;
