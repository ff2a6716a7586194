/* NuSMV's usual command line, on the library from the pynusmv wheel, whose own main is another program's. */
typedef void (*step)(void);

void NuSMVCore_init_data(void);
void NuSMVCore_init(step addons[][2], int count);
void NuSMVCore_init_cmd_options(void);
int NuSMVCore_main(int argc, char **argv, int *status);
void AddonsCore_Init(void);
void AddonsCore_Quit(void);

int main(int argc, char **argv) {
    step addons[][2] = {{AddonsCore_Init, AddonsCore_Quit}};
    int status = 0;
    NuSMVCore_init_data();
    NuSMVCore_init(addons, 1);
    NuSMVCore_init_cmd_options();
    NuSMVCore_main(argc, argv, &status);
    return status;
}
