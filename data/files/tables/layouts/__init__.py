"""The layouts that people and their systems export, brought into the forms that the readers of tables take."""
